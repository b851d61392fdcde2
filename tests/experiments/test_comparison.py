import json
import os
import signal
import subprocess
import time

import pytest
from distributed import LocalCluster
from scipy.stats import wilcoxon

import flowshop
from flowshop import InputError
from flowshop.core.problem import Problem
from flowshop.experiments.papers import avns, ga_bb, weighted, wys
from support import launch, optimum, run

pytestmark = pytest.mark.slow

SMALL = ["5x3,count=3", "6x4,count=2"]
HEURISTICS = """
import os

def by_index(instance):
    print("thinking")
    return range(instance.n_jobs)

def dies_on_six(instance):
    if instance.n_jobs == 6:
        os._exit(1)
    return range(5)
"""


def compare(*arguments, **options):
    return flowshop.compare(*arguments, **({"workers": 1} | options))


def logged_runs(path):
    rows = [json.loads(line) for line in path.read_text().splitlines() if line.endswith("}}}")]
    return [row["key"] for row in rows if row["kind"] == "run"]


def test_deviations_from_each_reference():
    methods = ["neh", "palmer"]
    known = compare("ta001-ta002", methods)
    assert (known.reference, [run["value"] for run in known.runs]) == (
        "best-known",
        [1286, 1384, 1365, 1439],
    )
    assert known.summary()[0]["mean_deviation"] == pytest.approx((8 / 1278 + 6 / 1359) / 2)
    assert [known.summary()[1][key] for key in ("wins", "ties", "losses")] == [0, 0, 2]
    for reference, value in (("bound", 1278), ("best", 1286), ("palmer", 1384)):
        assert compare("ta001", methods, reference=reference).runs[0]["reference"] == value


def test_the_bound_is_proved_once_and_counted():
    comparison = compare(SMALL, ["neh", "bnb"], seeds=2)
    instance = flowshop.generate(5, 3, seed=1)
    assert comparison.runs[0]["reference"] == optimum(Problem.of(instance))
    assert "the proved bound" in str(comparison) and "5 of 5 references are proved" in str(
        comparison
    )
    assert [(row["group"], row["optima"]) for row in comparison.summary("m")[1::2]] == [
        ("3", 6),
        ("4", 4),
        ("average", 10),
    ]


def test_the_users_heuristic_is_checked_and_may_fail():
    def flaky(instance, seed):
        return [[0] * instance.n_jobs, None, range(instance.n_jobs)][seed]

    runs = compare("5x3,count=1", [flaky, "neh"], seeds=4, reference="best").runs
    assert [run["status"] == "failed" for run in runs[:5]] == [True, True, False, True, False]
    assert "repeated" in runs[0]["error"] and "IndexError" in runs[3]["error"]
    assert runs[2]["value"] == flowshop.evaluate(flowshop.generate(5, 3, seed=1), range(5)).makespan


def test_the_command_takes_functions_and_files_and_survives_a_crash(tmp_path):
    (tmp_path / "mine.py").write_text(HEURISTICS)
    (tmp_path / "theirs.csv").write_text(
        "instance,sequence,value\n5x3-1,1 2 3 4 5,1\n5x3-2,0 1 2 3 4,1\n"
    )
    methods = "mine:by_index,mine:dies_on_six,theirs.csv,avns"
    outputs = [part for name in ("t.md", "t.tex", "t.csv", "t.json") for part in ("-o", name)]
    plots = [
        part
        for kind in ("deviation", "convergence", "profile")
        for part in ("--plot", f"{kind}={kind}.png")
    ]
    options = ["--iterations", 3, "--param", "elite=2", "--json", *outputs, *plots]
    done = run("compare", *SMALL, "--methods", methods, *options, cwd=tmp_path)
    document = json.loads(done.stdout)
    assert [row["failed"] for row in document["summary"][-4:]] == [0, 2, 4, 0]
    assert document["runs"][0]["value"] == document["runs"][2]["value"] > 1
    assert r"mine:by\_index" in (tmp_path / "t.tex").read_text()
    assert (tmp_path / "t.csv").read_text().startswith("size,method,runs")
    assert len(list(tmp_path.glob("*.png"))) == 3
    assert json.loads(run("compare", "--json", cwd=tmp_path).stdout) == document


def test_wilcoxon_with_holm():
    comparison = compare("ta001-ta012", ["neh", "cds", "palmer"])
    tests = sorted(comparison.to_dict()["significance"], key=lambda test: test["p"])
    deviations = {
        name: [run["deviation"] for run in comparison.runs if run["method"] == name]
        for name in comparison.methods
    }
    assert tests[0]["p"] == pytest.approx(
        wilcoxon(deviations[tests[0]["first"]], deviations[tests[0]["second"]]).pvalue
    )
    assert tests[0]["p_holm"] == pytest.approx(3 * tests[0]["p"])
    assert tests[0]["p_holm"] <= tests[1]["p_holm"] <= tests[2]["p_holm"]


def test_a_log_cut_at_any_byte_resumes_without_loss_or_repeat(tmp_path):
    log, calls = tmp_path / "log.jsonl", []

    def counted(instance):
        calls.append(instance.name)
        return range(instance.n_jobs)

    values = [run["value"] for run in compare(SMALL, [counted], reference="best", log=log).runs]
    whole = log.read_bytes()
    ends = [place for place, byte in enumerate(whole) if byte == 10]
    for cut in [0, 3, *range(40, len(whole), 331), ends[2], ends[2] + 1, ends[2] + 5, len(whole)]:
        log.write_bytes(whole[:cut])
        calls.clear()
        for _ in range(2):
            resumed = compare(SMALL, [counted], reference="best", log=log)
        assert len(calls) == sum(end > cut for end in ends[1:])
        assert [run["value"] for run in resumed.runs] == values
        assert flowshop.Comparison.from_log(log).runs == resumed.runs


def test_changed_settings_never_reuse_a_row(tmp_path):
    log, base = tmp_path / "log.jsonl", {"iterations": 2, "reference": "best"}
    shop = flowshop.generate(5, 3)
    changes = [
        {},
        {"iterations": 3},
        {"seeds": [7]},
        {"params": {"ig.removed": 3}},
        {"objective": "flowtime"},
        {"time_factor": 1},
    ]
    for count, change in enumerate(changes, 1):
        compare(shop, ["ig"], log=log, **(base | change))
        assert len(logged_runs(log)) == count
    compare(shop.replace(times=shop.times + 1), ["ig"], log=log, **base)
    orders = [
        compare(shop, {"mine": lambda _, step=step: range(5)[::step]}, log=log, **base).runs[0][
            "sequence"
        ]
        for step in (1, -1)
    ]
    assert orders[0] == orders[1][::-1] and len(logged_runs(log)) == 9


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_the_same_command_resumes(tmp_path, ending):
    log = tmp_path / "log.jsonl"
    arguments = ["compare", "ta051-ta058", "--methods", "ig", "-t", 0.3, "--log", log, "--json"]
    process = launch(*arguments, stdout=subprocess.DEVNULL)
    while process.poll() is None and not (log.exists() and logged_runs(log)):
        time.sleep(0.02)
    process.send_signal(getattr(signal, ending))
    assert process.wait() == {"SIGINT": 130, "SIGKILL": -9}[ending]
    before = logged_runs(log)
    assert len(json.loads(run(*arguments).stdout)["runs"]) == 8 > len(before)
    assert logged_runs(log)[: len(before)] == before and len(logged_runs(log)) == 8


def test_a_dask_cluster_survives_the_loss_of_a_worker(tmp_path):
    def slow(instance):
        time.sleep(0.3)
        return range(instance.n_jobs)

    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=2, **options) as cluster:
        victim = cluster.workers[0].pid

        def kill_one(finished, _):
            if finished == 3:
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

        where = {"scheduler": cluster.scheduler_address, "log": tmp_path / "log.jsonl"}
        runs = flowshop.compare(
            "5x3,count=12", [slow], reference="best", progress=kill_one, **where
        ).runs
        assert cluster.workers[0].pid != victim
    assert sum("value" in run for run in runs) == len(set(logged_runs(where["log"]))) == 12


@pytest.mark.parametrize(
    ("instances", "methods", "options", "cause"),
    [
        ("ta001", ["nhe"], {}, "Did you mean 'neh'"),
        ("ta001", ["johnson"], {}, "ta001: johnson does not support 5 machines"),
        ("ta001", ["neh", "neh"], {}, "twice"),
        ("ta001", ["nowhere:f"], {}, "cannot load nowhere:f"),
        ("ta001", ["neh"], {"params": {"elite": 3}}, "none of the methods has"),
        ("ta001", ["neh"], {"reference": "ig"}, "unknown reference"),
        ("ta005-ta001", ["neh"], {}, "backwards"),
        ("5x3,cont=2", ["neh"], {}, "Did you mean 'count'"),
        ("5x3", ["neh"], {"reference": "best-known"}, "no best-known value"),
        ("5x3", ["neh"], {"log": __file__}, "line 1 is not a row of a comparison log"),
    ],
)
def test_bad_campaigns_are_refused_before_any_run(instances, methods, options, cause):
    with pytest.raises(InputError, match=cause):
        compare(instances, methods, **options)


def test_a_folder_and_a_reference_of_zero(tmp_path):
    for name, due in (("easy", [99, 99]), ("tight", [9, 1])):
        flowshop.write(flowshop.Instance([[5], [1]], due=due, name=name), tmp_path / f"{name}.json")
    comparison = compare(tmp_path, {"given": lambda _: [0, 1]}, objective="tardiness")
    assert [(run["instance"], run["deviation"]) for run in comparison.runs] == [
        ("easy", 0),
        ("tight", None),
    ]
    assert "1 runs are left out" in str(comparison)


def test_reproduce_wys_counts(monkeypatch):
    def quick(instances, methods, **options):
        """`auto` is replaced by NEH, which leaves the paper's own columns as they are."""
        return compare(instances, {"auto": "neh"} if methods == ["auto"] else methods, **options)

    monkeypatch.setattr(wys, "WYS_SHARES", {(20, 5): wys.WYS_SHARES[20, 5]})
    counts, shares = wys.tables(quick, False)
    assert counts.rows[1:] == [
        ["no worse", 40, 41, 47, 46, 48, 82, 110],
        ["strictly better", 38, 38, 41, 39, 42, 76, 0],
    ]
    assert "Reduced" in shares.text() and len(shares.rows) == 3


def test_the_other_papers_tables(monkeypatch):
    def quick(instances, methods, **options):
        if "ordering" in methods:
            return compare(instances, methods, **(options | {"time_limit": 60}))
        if "mip" in methods or "mip+none" in methods:
            methods = dict.fromkeys(methods, "bnb" if "mip" in methods else "cpsat+neh")
            instances = instances[:1] if instances[0] == "ta001" else instances
        return compare(instances, methods, **(options | {"time_limit": 0.05, "time_factor": None}))

    monkeypatch.setattr(avns, "AVNS_GAPS", dict(list(avns.AVNS_GAPS.items())[:2]))
    monkeypatch.setattr(ga_bb, "GA_BB_DEVIATIONS", {10: ga_bb.GA_BB_DEVIATIONS[10]})
    assert avns.tables(quick, False)[0].rows[0][:5] == ["5x5x3", 0.0, 0.65, 0.65, 0.65]
    monkeypatch.setattr(ga_bb, "_BALANCED_JOBS", [10])
    table_1, balanced = ga_bb.tables(quick, False)
    assert table_1.rows[0][7] == 0
    assert balanced.rows[-1][:2] == ["optimal runs", 0]  # of NEH
    monkeypatch.setattr(weighted, "_MODEL_CASES", [("5x3", "flowtime", ("ordering", "cpsat"))])
    sizes, starts, formulations = weighted.tables(quick, False)
    assert [row[3:5] for row in formulations.rows] == [
        ["HiGHS", "ordering"],
        ["CP-SAT", "intervals"],
    ]
    assert all(row[2] == row[8] for row in formulations.rows)
    assert (len(sizes.rows), starts.rows[0][2]) == (40, 1286)


def test_reproduce_avns_compares_with_the_optimum_under_overtaking(monkeypatch):
    from flowshop.experiments.papers import avns

    monkeypatch.setattr(avns, "AVNS_GAPS", {(5, 2, 2): (0, 1, 2, 0.5)})
    shop = flowshop.generate(5, 2, levels=2, seed=1)
    same, free = (flowshop.solve(shop.replace(order=order)).value for order in ("same", "free"))
    table = avns._overtaking(lambda *a, **k: flowshop.compare(*a, workers=1, **k), 1, 60)
    assert table.rows == [["5x2x2", 0.5, pytest.approx(100 * (same / free - 1)), "1 of 1"]]
