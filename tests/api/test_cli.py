import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import flowshop
from flowshop.hybrid.methods import METHODS
from support import DEMO, command, launch, run

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals or a pseudo-terminal")


@pytest.fixture
def demo(tmp_path):
    flowshop.write(DEMO, tmp_path / "demo.json")
    return tmp_path / "demo.json"


def test_solve_ta001():
    done = run("solve", "ta001")
    assert done.returncode == 0
    assert "value      1278" in done.stdout and "status     optimal" in done.stdout
    assert "Read ta001: 20 jobs x 5 machines" in done.stderr


def test_solve_save_and_check(demo, tmp_path):
    solved = run("solve", demo, "--objective", "flowtime", "--json", "-o", tmp_path / "plan.json")
    assert json.loads(solved.stdout) == json.loads((tmp_path / "plan.json").read_text())
    assert "ignores the weights" in solved.stderr
    checked = json.loads(run("check", demo, "--solution", tmp_path / "plan.json", "--json").stdout)
    assert (checked["value"], checked["status"], len(checked["schedule"])) == (21, "optimal", 6)


def test_check_compares_an_order(demo):
    text = " ".join(run("check", demo, "--sequence", "A,C,B").stdout.split())
    assert "makespan 11 flowtime 23 weighted-completion 42 bound 9 (makespan) gap 18.18%" in text
    assert "better 9 with B" in text


def test_generate_pipes_into_solve():
    made = run("generate", "--jobs", 6, "--machines", 3, "--levels", 2, "--weights", "--seed", 4)
    solved = run("solve", "-", "--json", "--method", "bnb", input=made.stdout)
    instance = flowshop.generate(6, 3, levels=2, weights=True, seed=4)
    assert json.loads(solved.stdout)["value"] == flowshop.solve(instance).value


def test_bound():
    document = json.loads(run("bound", "ta001", "--json").stdout)
    assert (document["bound"], document["bounds"]["machine"]) == (1278, 1232)
    assert set(document["times"]) == set(document["bounds"])


def test_export(demo, tmp_path):
    done = run("export", demo, "-o", tmp_path / "model.lp")
    assert done.returncode == 0 and "WARNING" not in done.stdout + done.stderr
    assert "one_position" in (tmp_path / "model.lp").read_text()


def test_methods_lists_the_table():
    listed = json.loads(run("methods", "--json").stdout)["methods"]
    assert [method["name"] for method in listed] == list(METHODS)
    assert all(name in run("methods").stdout for name in ("auto", "Nawaz"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "nowhere.txt"], "nowhere.txt: no such file"),
        (["solve", "demo.json", "--method", "nehh"], "Did you mean 'neh'"),
        (["solve", "demo.json", "-o", "demo.json"], "would be overwritten"),
        (["solve", "demo.json", "-o", "no/plan.json"], "folder does not exist"),
        (["solve", "demo.json", "-o", "plan.doc"], "must end in"),
        (["solve", "demo.json", "--param", "x"], "NAME=VALUE"),
        (["solve", "demo.json", "--seed", "x"], "--seed"),
        (["check", "demo.json", "--sequence", "A,A,B"], "repeated: A; missing: C"),
    ],
)
def test_bad_input_exits_with_2(arguments, cause, demo):
    done = run(*arguments, cwd=demo.parent)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and "Traceback" not in done.stderr
    assert flowshop.read(demo) == DEMO


def test_help_loads_no_heavy_library():
    code = "import sys, flowshop.cli.main; print({'numpy', 'numba', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def started(*arguments, until):
    """A running command whose standard error has shown a line with `until`."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = launch(*arguments, text=True, **pipes)
    assert any(until in line for line in process.stderr)
    return process


@posix
@pytest.mark.parametrize(
    ("method", "until"), [("auto", "Read"), ("mip", "HiGHS"), ("cpsat", "CP-SAT")]
)
def test_ctrl_c_prints_and_saves_the_best_so_far(method, until, tmp_path):
    options = ["--method", method, "--time-limit", 50, "--log", "--json", "--iterations", 10**8]
    process = started("solve", "ta023", *options, "-o", tmp_path / "plan.json", until=until)
    time.sleep(2 if method == "auto" else 0)
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=60)
    assert process.returncode == 130 and "Traceback" not in errors
    assert json.loads(output)["stopped_by"] == "interrupt"
    assert json.loads(output) == json.loads((tmp_path / "plan.json").read_text())


@posix
def test_no_child_outlives_a_killed_parent():
    process = started("solve", "ta021", "--method", "mip", "-t", 200, "--log", until="HiGHS")
    (child,) = psutil.Process(process.pid).children()
    process.kill()
    process.communicate()
    for _ in range(300):
        if not child.is_running() or child.status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.1)
    pytest.fail("HiGHS is still running")


@posix
def test_a_terminal_shows_live_progress():
    reader, terminal = os.openpty()
    arguments = command("solve", "ta051", "--method", "ig", "--time-limit", 1)
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(reader, 4096)
    os.close(reader)
    assert all(word in shown for word in (b" s ", b"value", b"bound", b"gap"))


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_cluster_signal_saves_the_best_so_far(name, tmp_path):
    arguments = ["solve", "ta051", "-m", "ig", "-t", 100, "-o", tmp_path / "plan.json"]
    process = started(*arguments, until=" s   value ")  # the line of progress without a terminal
    process.send_signal(getattr(signal, name))
    output, _ = process.communicate(timeout=60)
    assert process.returncode == 128 + getattr(signal, name) and "interrupt" in output
    assert json.loads((tmp_path / "plan.json").read_text())["stopped_by"] == "interrupt"


@posix
def test_a_signal_ends_a_command_whose_reader_has_stalled():
    process = launch("generate", "--jobs", 5000, "--machines", 50, stdout=subprocess.PIPE)
    assert process.stdout.read(1) == b"{"
    process.terminate()
    assert process.wait(timeout=30) == 128 + signal.SIGTERM


def test_compare_prints_chosen_columns_and_saves_the_runs(tmp_path):
    runs = tmp_path / "runs.csv"
    options = ["--columns", "value,reference", "--by", "instance", "--runs", runs, "--log", "none"]
    printed = run("compare", "ta001", "-m", "neh", *map(str, options)).stdout
    assert "1286" in printed and "1278" in printed
    assert "1286" in runs.read_text().splitlines()[1]


def test_a_closed_pipe_costs_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = command("compare", "ta001", "-m", "palmer", "-o", "t.tex")
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, cwd=tmp_path, text=True)
    os.close(writer)
    assert "Traceback" not in done.stderr and "palmer" in (tmp_path / "t.tex").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_gives_a_message_and_the_result(demo):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            command("solve", demo), stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "no space left" in done.stderr and "status     optimal" in done.stderr
