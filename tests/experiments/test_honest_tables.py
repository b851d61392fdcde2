"""What a comparison credits to whom, and what it does with heuristics that misbehave."""

import importlib
import json
import time
from dataclasses import replace

import pytest
from distributed import LocalCluster

import flowshop
from flowshop.core.timing.schedule import timetable_of
from flowshop.experiments.comparator import runs
from support import run

pytestmark = pytest.mark.slow

CLUSTER = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}


def compare(*arguments, **options):
    return flowshop.compare(*arguments, **({"workers": 1} | options))


def in_order(instance):
    return range(instance.n_jobs)


def test_a_solver_is_not_credited_with_its_start():
    comparison = compare("ta021", ["palmer", "mip+neh", "mip"], time_limit=0.1)
    text, row = str(comparison), comparison.summary()[2]
    assert (row["start"], row["improved"], row["wins"], row["own_gap"]) == ("ig", 0, 0, None)
    assert "mip+ig never improved on its start" in text and "HiGHS got no time" in text
    for kind in ("deviation", "convergence", "profile"):
        assert " mip+ig" in [t.get_text() for t in comparison.plot(kind).get_legend().texts]


def test_published_proofs_count_and_set_the_gap():
    best = flowshop.solve("ta001").sequence
    comparison = compare("ta001", {"mine": lambda _: best})
    assert "1 of 1 references are proved" in str(comparison)
    assert (comparison.runs[0]["gap"], comparison.runs[0]["own_gap"]) == (0, None)


def test_a_proof_is_credited_to_who_made_it(tmp_path):
    def credit(shop, objective):
        comparison = compare(shop, "neh", objective=objective)
        comparison.save(tmp_path / "table.tex")
        return (tmp_path / "table.tex").read_text()

    assert "1 of them by the published tables alone" in credit("ta011", "flowtime")
    blocking = flowshop.read("ta001", buffer="blocking")
    for text in (credit("ta021", "flowtime"), credit(blocking, "makespan")):
        assert "1 of them by earlier runs of flowshop" in text and "published" not in text


def test_each_wrong_claim_of_a_file_is_flagged(tmp_path):
    jobs = " ".join(map(str, range(1, 21)))
    values = flowshop.evaluate("ta001", range(20)).values
    makespan, flowtime = values["makespan"], values["flowtime"]
    claims = [(1200, flowtime), (f"{makespan}.0", ""), (makespan + 1, 7), ("soon", ""), (1200, "")]
    rows = [f"ta001,{jobs},{one},{other}" for one, other in claims]
    (tmp_path / "mine.csv").write_text("\n".join(["instance,sequence,Cmax,flow time", *rows]))
    comparison = compare("ta001", str(tmp_path / "mine.csv"))
    flagged = [run["details"].get("wrong_claims", {}) for run in comparison.runs]
    assert list(map(len, flagged)) == [1, 0, 2, 1, 1]
    assert {run["value"] for run in comparison.runs} == {makespan}
    note = f"claims the makespan 1200 on ta001 with seed 4, but its sequence has {makespan}"
    assert note in str(comparison)


def test_bound_runs_are_made_from_a_log(tmp_path):
    shop, log = flowshop.generate(7, 4, weights=True).replace(name="mine"), tmp_path / "log.jsonl"
    compare([shop, "6x4,count=1"], ["palmer"], reference="best", log=log)
    assert "the proved bound" not in str(flowshop.Comparison.from_log(log, "bound"))
    for _ in range(2):
        document = json.loads(run("compare", "--log", log, "--reference", "bound", "--json").stdout)
        assert document["runs"][0]["reference"] == flowshop.solve(shop).value
        assert (document["proved_references"], log.read_text().count('"kind": "bound"')) == (2, 2)


def test_failing_on_the_hard_class_gains_nothing():
    def easy_only(instance):
        return range(5)

    comparison = compare(["5x3,count=2", "8x5,count=2"], [in_order, easy_only])
    first, second = comparison.summary()[-2:]
    assert first["mean_deviation"] == second["mean_deviation"] and second["failed"] == 2
    assert "easy_only*" in str(comparison) and "only the 2 of 4 instances" in str(comparison)


def test_errors_say_where_and_no_success_exits_with_1(tmp_path):
    code = "def f(shop):\n    return 1 / 0\n\ndef g(shop):\n    return range(1, 21)\n"
    (tmp_path / "mine.py").write_text(code)
    done = run("compare", "ta001", "-m", "mine:f,mine:g", cwd=tmp_path)
    assert done.returncode == 1
    assert "(mine.py, line 2)" in done.stdout and "subtract 1" in done.stdout


def test_a_hang_is_stopped_once_and_an_overrun_is_flagged(tmp_path, monkeypatch):
    def hangs(instance):
        time.sleep(999)

    def slow(instance):
        time.sleep(0.3)
        return range(20)

    monkeypatch.setattr(runs, "_HARD_GRACE", 2.0)
    options = {"time_limit": 0.01, "workers": 2, "log": tmp_path / "log.jsonl"}
    text = str(compare("ta001", [hangs, slow], **options))
    assert "hangs* failed 1 of 1 runs, first on ta001 with seed 0: it was stopped" in text
    assert "slow overran its limit" in text
    assert str(compare("ta001", [hangs, slow], **options)) == text


def test_a_construction_that_was_cut_short_is_flagged():
    options = {"objective": "flowtime", "reference": "best"}
    assert "neh was cut short" in str(compare("2000x20,count=1", "neh", time_limit=0.05, **options))
    assert "cut short" not in str(compare("ta001", "neh", **options))


def test_equal_lines_differ_in_style():
    lines = compare("ta001", {"a": in_order, "b": "neh"}).plot("profile").lines
    assert lines[0].get_linewidth() > lines[1].get_linewidth()
    assert lines[0].get_linestyle() != lines[1].get_linestyle()


def test_dask_runs_edited_code_and_a_crash_fails_its_own_run(tmp_path):
    code = "import os\ndef f(shop, seed):\n    if seed == 1:\n        os._exit(3)\n    return {}\n"
    with LocalCluster(n_workers=1, **CLUSTER) as cluster:
        for order in ([0, 1, 2], [2, 1, 0]):
            (tmp_path / "mine.py").write_text(code.format(order))
            options = [
                "--seeds",
                4,
                "--reference",
                "best",
                "--scheduler",
                cluster.scheduler_address,
            ]
            done = run("compare", "3x2,count=1", "-m", "mine:f", *options, "--json", cwd=tmp_path)
            names = [str(job + 1) for job in order]
            made = [one.get("sequence") for one in json.loads(done.stdout)["runs"]]
            assert made == [names, None, names, names]


def test_a_callable_whose_file_was_edited_is_not_run_as_the_old_one(tmp_path, monkeypatch):
    module = tmp_path / "edited_rule.py"
    module.write_text("def rule(instance):\n    return range(20)\n")
    monkeypatch.syspath_prepend(tmp_path)
    rule = importlib.import_module("edited_rule").rule
    assert compare("ta001", [rule], workers=2).runs[0]["value"] == 1448
    module.write_text("def rule(instance):\n    return range(20)[::-1]\n")
    with pytest.raises(flowshop.InputError, match="Reload its module"):
        compare("ta001", [rule], workers=2)


def test_a_lost_scheduler_is_one_message_and_keeps_the_runs():
    def slow(instance):
        time.sleep(0.3)
        return range(instance.n_jobs)

    with LocalCluster(n_workers=1, **CLUSTER) as cluster:

        def stop(finished, _):
            if finished == 2:
                cluster.close()

        options = {"scheduler": cluster.scheduler_address, "progress": stop, "reference": "best"}
        with pytest.raises(flowshop.InputError, match=r"lost the scheduler|kept dying") as caught:
            flowshop.compare("5x3,count=200", [slow], **options)
    made = caught.value.comparison.runs
    assert len(made) >= 2 and all("value" in one for one in made)


def test_a_returned_schedule_counts_with_its_own_times():
    def delayed(instance):
        table = timetable_of(flowshop.evaluate(instance, range(20)))
        return flowshop.Schedule(instance, replace(table, start=table.start + 5, end=table.end + 5))

    def of_another_shop(instance):
        return flowshop.evaluate(instance.replace(buffer="blocking"), range(20))

    values = [run["value"] for run in compare("ta001", [delayed, of_another_shop]).runs]
    assert values == [1448 + 5, 1448]
