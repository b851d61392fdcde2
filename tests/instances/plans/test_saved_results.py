import json
from pathlib import Path

import pytest

import flowshop
from support import DEMO, SCALES, random_problem, solve

FORMATS = Path(__file__).parents[2] / "formats"


def test_a_saved_result_comes_back_whole(tmp_path):
    results = [solve(random_problem(seed, scales=SCALES), "neh") for seed in range(40)]
    results.append(flowshop.solve([[0.123456789, 2], [1.5, 0.25]], "flowtime"))
    for result in results:
        flowshop.write(result, tmp_path / "plan.json")
        again = flowshop.read_result(tmp_path / "plan.json", result.instance)
        assert again.to_dict() == result.to_dict() | {"gap": pytest.approx(result.gap)}


def test_a_result_of_the_first_release():
    result = flowshop.read_result(FORMATS / "result-1.json", FORMATS / "instance-1.json")
    stored = json.loads((FORMATS / "result-1.json").read_text())
    assert {key: result.to_dict()[key] for key in stored} == stored
    assert result.version == "0.1.0"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"instance_digest": "0" * 16}, "another instance"),
        ({"value": 8}, "its schedule has the value 9"),
        ({"bound": 10}, "its schedule has the value 9"),
        ({"bound": "9"}, "wrong type"),
        ({"schedule": []}, "no operation"),
        ({"format": 2}, "not supported"),
    ],
)
def test_refusals(change, cause, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(flowshop.solve(DEMO).to_dict() | change))
    with pytest.raises(flowshop.InputError, match=cause):
        flowshop.read_result(tmp_path / "plan.json", DEMO)


@pytest.mark.parametrize("name", ["instance-1.json", "plan-1.csv", "plan-1.xlsx"])
def test_other_files_are_refused(name):
    with pytest.raises(flowshop.InputError, match="no result that was saved"):
        flowshop.read_result(FORMATS / name, DEMO)
