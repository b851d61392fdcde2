import csv
import statistics

import pytest

import flowshop

SHOPS = [
    flowshop.Instance([[3, 2], [1, 4], [2, 2]], name="a_1"),
    flowshop.Instance([[5, 1], [1, 5], [3, 3]], name="b"),
    flowshop.Instance([[[1, 2], [2, 1]]] * 2, name="c"),
]


def turning(instance, seed):
    jobs = list(range(instance.n_jobs))
    return jobs[seed:] + jobs[:seed]


@pytest.fixture(scope="module")
def comparison():
    return flowshop.compare(SHOPS, ["bnb", turning], seeds=2, reference="best")


def saved(comparison, path, **options):
    comparison.save(path, **options)
    return path.read_text()


def test_each_figure_is_over_the_seeds_and_then_over_the_instances(comparison, tmp_path):
    columns = "reference,best,mean,sd,value,bound,nodes"
    text = saved(comparison, tmp_path / "t.csv", by="class", columns=columns)
    row = next(csv.DictReader(text.splitlines()))
    values, optima = [[11, 9], [14, 10]], [9, 10]
    percent = [[100 * (v - best) / best for v in own] for own, best in zip(values, optima)]
    assert (row["class"], row["reference"], row["bnb+ig bound"]) == ("3x2", "9.5", "9.5")
    assert "turning bound" not in row
    assert float(row["turning value"]) == 11
    for name, figure in (("best", min), ("mean", statistics.mean), ("sd", statistics.stdev)):
        expected = statistics.mean(map(figure, percent))
        assert float(row[f"turning {name} %"]) == pytest.approx(expected)


def test_the_best_of_a_row_is_bold(comparison, tmp_path):
    options = {"by": "instance", "columns": ["value", "best-value"]}
    markdown = saved(comparison, tmp_path / "t.md", **options)
    assert r"| a\_1 | **9** | **9** | 10.00 | **9** |" in markdown
    latex = saved(comparison, tmp_path / "t.tex", **options)
    assert r"\multicolumn{2}{c}{bnb+ig} & \multicolumn{2}{c}{turning}" in latex
    assert r"b & \textbf{10} & \textbf{10} & 12.00 & \textbf{10} \\" in latex
    assert r"3x2 & \textbf{0.00} & 15.56" in saved(comparison, tmp_path / "t.tex")
    assert "<b>0.00</b>" in comparison._repr_html_()


def test_the_runs_are_saved_with_their_sizes(comparison, tmp_path):
    comparison.save_runs(tmp_path / "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert len(rows) == len(comparison.runs) == 12
    last = [rows[-1][key] for key in ("instance", "class", "n", "m", "L", "method", "sequence")]
    assert last == ["c", "2x2x2", "2", "2", "2", "turning", "2,1"]


@pytest.mark.parametrize(("columns", "message"), [("meen", "mean"), ("reference", "at least one")])
def test_a_bad_choice_of_columns_is_refused(comparison, columns, message):
    with pytest.raises(flowshop.InputError, match=message):
        comparison.text(columns=columns)
