"""What users rely on. `promised.json` and the stored files only ever grow."""

import inspect
import json
from pathlib import Path

import pytest
import typer

import flowshop
from flowshop.cli.main import app
from flowshop.hybrid.methods import METHODS
from flowshop.instances.solutions import read_saved_plan

FORMATS = Path(__file__).parents[1] / "formats"
PROMISED = json.loads(Path(__file__).with_name("promised.json").read_text())


def find(name):
    found = flowshop
    for part in name.split("."):
        found = getattr(found, part)
    return found


@pytest.mark.parametrize(("name", "promised"), PROMISED["calls"].items())
def test_calls_keep_their_arguments(name, promised):
    parameters = inspect.signature(find(name)).parameters.values()
    positional = [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
    assert positional[: len(promised["positional"])] == promised["positional"]
    assert set(promised["keyword"]) <= {p.name for p in parameters}
    assert [p.name for p in parameters if p.default is p.empty] == promised["required"]


def test_objects_keep_their_attributes():
    result = flowshop.solve([[1, 2]])
    objects = {
        "flowshop": flowshop,
        "Instance": result.instance,
        "Result": result,
        "Schedule": result.schedule,
        "Operation": result.schedule[0],
        "Progress": result.trace[0],
        "Model": flowshop.model([[1, 2]]),
        "Bounds": flowshop.lower_bound([[1, 2]], time_limit=0.1),
        "Comparison": flowshop.compare(result.instance, ["neh"], reference="best"),
    }
    for name, promised in PROMISED["attributes"].items():
        assert set(promised) <= set(dir(objects[name])), name


def test_commands_keep_their_flags_and_methods_their_parameters():
    commands = typer.main.get_command(app).commands
    for name, flags in PROMISED["commands"].items():
        assert set(flags) <= {
            f for p in commands[name].params for f in [*p.opts, *p.secondary_opts]
        }
    for name, parameters in PROMISED["methods"].items():
        assert set(parameters) <= set(METHODS[name].parameters)


def test_the_generator_keeps_its_instances():
    stored = flowshop.read(FORMATS / "instance-1.json")
    rules = {
        "weights": True,
        "release": True,
        "due": True,
        "setups": 9,
        "families": 2,
        "skips": 0.2,
    }
    assert flowshop.generate(4, 3, levels=2, seed=1, **rules) == stored


def test_stored_files_open_whole():
    instance = flowshop.read(FORMATS / "instance-1.json")
    result = json.loads((FORMATS / "result-1.json").read_text())
    schedule = flowshop.evaluate(
        instance, read_saved_plan(FORMATS / "result-1.json", instance).sequence
    )
    assert (schedule.value(result["objective"]), schedule.to_rows()) == (
        result["value"],
        result["schedule"],
    )
    comparison = flowshop.Comparison.from_log(FORMATS / "log-1.jsonl")
    assert [run.get("value") for run in comparison.runs] == [1286, None]
    assert "1 of 1 references are proved" in str(comparison)


def test_an_instance_of_format_2_opens_whole():
    path = FORMATS / "instance-2.json"
    assert flowshop.read(path).to_dict() == json.loads(path.read_text())


def test_a_result_with_parallel_machines_opens_whole():
    path = FORMATS / "result-1-units.json"
    result = flowshop.read_result(path, FORMATS / "instance-2.json")
    assert result.schedule.to_rows() == json.loads(path.read_text())["schedule"]
