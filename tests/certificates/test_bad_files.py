"""Edited, damaged and oversized certificates."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

import flowshop
from certificate_support import certified, one_line_shops, other_shops
from flowshop.certificates import checker
from flowshop.certificates.means import MEANS

SAMPLE = Path(__file__).parents[1] / "formats" / "certificate-1.json"
ODD_VALUES = (None, True, "1", [], {}, -1, 0, 2**64, 2**200, [[]], "makespan", "forward tree")


def places_in(part, path=()):
    """The path to every field, and to every entry of every list."""
    keys = part if isinstance(part, dict) else range(len(part)) if isinstance(part, list) else ()
    for key in keys:
        yield (*path, key)
        yield from places_in(part[key], (*path, key))


def mutations(document, rng):
    """One for each field, at a random place inside it."""
    by_field = {}
    for path in places_in(document):
        by_field.setdefault(tuple(key for key in path if isinstance(key, str)), []).append(path)
    for paths in by_field.values():
        *way, key = paths[rng.integers(len(paths))]
        mutated = part = copy.deepcopy(document)
        for step in way:
            part = part[step]
        if type(part[key]) is int and rng.random() < 0.7:
            part[key] += int(rng.choice([-3, -1, 1, 2, 50]))
        elif rng.random() < 0.3:
            del part[key]
        else:
            part[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
        yield mutated


def verdict(document, path, instance=None):
    path.write_text(json.dumps(document))
    try:
        return flowshop.verify(path, instance)
    except flowshop.Rejected:
        return None


@pytest.mark.slow
def test_no_mutation_makes_a_false_claim_pass(tmp_path):
    rng = np.random.default_rng(0)
    path = tmp_path / "certificate.json"
    kinds = set()
    for problem, best in one_line_shops(200)[:30] + other_shops(100)[:30:3]:
        certified(problem, path)
        document = json.loads(path.read_text())
        kinds.add(document["argument"]["kind"])
        raised = document | {"bound": best + 1, "schedule": None}
        assert verdict(raised, path) is None
        for mutated in [*mutations(document, rng), *mutations(raised, rng)]:
            if verdict(mutated, path) is None:  # and it raises nothing else
                continue
            verified = verdict(mutated, path, problem.instance)
            if verified is None:
                assert mutated["shop"] != document["shop"]
            elif verified.objective == problem.objective:
                assert mutated["bound"] <= best
                assert verified.value is None or mutated["schedule"]["value"] >= best
    assert len(kinds) >= 5, kinds


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda text: text[:-30], "not JSON"),
        (lambda text: "", "not JSON"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: '{"format": 1}', "no flowshop certificate"),
        (lambda text: text.replace('certificate": 1', 'certificate": 2'), "format 2"),
        (lambda text: text.replace('"bound": ', '"bound": 0.5e'), "no integer"),
        (lambda text: text.replace('"bound": ', '"bound": ' + "9" * 100_000), "not JSON"),
        (lambda text: text.replace('"name"', '"bound": 0, "name"'), "repeated"),
        (lambda text: text.replace('"lags"', '"extra": 1, "lags"'), "should have the keys"),
        (lambda text: text.replace('"value": ', '"value": 1'), "not as claimed"),
        (lambda text: text.replace('"weighted-completion"', '"flowtime"'), "flowtime"),
    ],
)
def test_a_damaged_file_is_refused_with_the_reason(change, reason, tmp_path):
    path = tmp_path / "damaged.json"
    path.write_text(change(SAMPLE.read_text()))
    with pytest.raises(flowshop.Rejected, match=reason):
        flowshop.verify(path)


def test_an_oversized_file_is_refused_unread(tmp_path):
    path = tmp_path / "large.json"
    with path.open("wb") as file:
        file.truncate(checker.MOST_BYTES + 1)
    with pytest.raises(flowshop.Rejected, match="larger than"):
        flowshop.verify(path)


def test_advice_that_needs_huge_tables_is_refused(tmp_path):
    path = tmp_path / "certificate.json"
    flowshop.solve("ta031", method="neh", certificate=path)
    document = checker.read(path)
    masses = [[1] * 6] * 50 + [[0] * 6]
    walk = {"unit": 1, "size_weight": 1, "masses": masses, "multipliers": [0] * 50}
    prices = {"kind": "priced time", "tick": 1, "bucket": 10**12, "unit": 1, "prices": [[1]] * 5}
    for argument in ({"kind": "forward tree", "walk": walk, "subsets": 1}, prices):
        with pytest.raises(checker.Rejected, match=r"too large|too far"):
            checker.check(document | {"argument": argument}, MEANS)
