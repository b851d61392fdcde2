"""Heuristics that yield their improvements."""

import itertools
import time

import flowshop
from support import DEMO


def run_of(heuristic, **options):
    return flowshop.compare(DEMO, [heuristic], reference="best", **options).runs[0]


def test_each_improvement_is_in_the_trace():
    def improving(_):
        order = [0, 2, 1]
        yield order
        time.sleep(0.05)
        order[:] = [1, 0, 2]
        yield order
        yield [0, 2, 1]

    run = run_of(improving)
    first, second = run["details"]["trace"]
    assert (first["value"], second["value"], run["value"]) == (11, 9, 9)
    assert first["time"] + 0.04 < second["time"] <= run["runtime"]


def test_a_generator_is_stopped_at_the_limit_and_a_late_answer_does_not_count():
    def endless(_):
        yield [0, 2, 1]
        time.sleep(0.6)
        yield from itertools.repeat([1, 0, 2])

    assert run_of(endless, time_limit=0.5)["value"] == 11


def test_a_generator_of_single_jobs_is_one_sequence():
    assert run_of(lambda _: (job for job in (1, 0, 2)))["value"] == 9


def test_faults_fail_the_run_and_say_where():
    def raising(instance):
        yield [0, 1, 2]
        flowshop.evaluate(instance, [0])

    def silent(_):
        yield from ()

    assert "(test_answers.py, line" in run_of(raising)["error"]
    assert run_of(silent)["error"] == "it yielded no sequence"
    assert "missing: C" in run_of(lambda _: (order for order in [[0, 1]]))["error"]


def test_a_notebook_shows_tables_with_names_as_text():
    shop = DEMO.replace(jobs=["<b>", "B", "C"], name="<i>")
    result, comparison = flowshop.solve(shop), flowshop.compare(shop, ["neh"], reference="best")
    pages = [subject._repr_html_() for subject in (result, result.schedule, comparison)]
    assert all(
        page.startswith("<table>") and "<b>" not in page and "<i>" not in page for page in pages
    )
    assert "&lt;b&gt;" in pages[0] and pages[1].count("<tr>") == 7 and "<th>neh</th>" in pages[2]
