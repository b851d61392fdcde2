"""The certificates that `solve` and `lower_bound` write are accepted, and prove what they can."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import flowshop
from certificate_support import certified, one_line_shops, other_shops, proved, shop_of
from flowshop.certificates import arguments, checker
from flowshop.core.evidence import Evidence
from flowshop.core.problem import Problem
from flowshop.exact.bounds.lagrangian import arcs, assignment, capacity, deadline
from flowshop.exact.bounds.lagrangian.chain import bound as chain
from flowshop.hybrid import certifying
from flowshop.hybrid.derived.committed import for_usual_bounds
from support import hurry_the_stages, new_search, run

FORMATS = Path(__file__).parents[1] / "formats"


def crowded_shops():
    """The deadline bound beats the closed forms on some of these."""
    shops = (
        flowshop.generate(16, 8, seed=seed, max_time=20, parallel=[4] * 8) for seed in range(10)
    )
    return map(Problem.of, shops)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "certificate.json"


@pytest.mark.slow
def test_every_shop_gets_one_and_those_of_the_trees_are_proved(path, monkeypatch):
    monkeypatch.setattr(certifying, "_EXTRA_SECONDS", 0.02)
    for problem, _ in one_line_shops(200)[::4] + other_shops(100)[::7]:
        result = certified(problem, path)
        verified = flowshop.verify(path, problem.instance)
        assert float(verified.value) == pytest.approx(result.value)
        assert float(verified.bound) == pytest.approx(result.details["certified_bound"])
        has_tree = arguments.has_forward_tree(problem) or arguments.has_two_ended_tree(problem)
        if has_tree and result.details["proved_by"] == "bnb":
            assert verified.optimal, problem.instance.to_dict()
        assert ("is not proved here" in str(verified)) == (not verified.optimal)
        assert ("cannot follow" in str(result)) == (not verified.optimal)


@pytest.mark.slow
@pytest.mark.parametrize("bound", [arcs, assignment, capacity, chain, deadline])
def test_the_checker_reaches_each_lagrangian_bound(bound):
    followed = 0
    for problem in (
        crowded_shops() if bound is deadline else dict(one_line_shops(200) + other_shops(100))
    ):
        search = new_search(problem)
        search.evidence = Evidence()
        if bound is not capacity:
            search = for_usual_bounds(search)
        if not (bound.SCOPE.covers(search.problem) and bound.fits(search.problem)):
            continue
        if bound is capacity and problem.horizon > 1000:  # slow in plain Python
            continue
        search.run([bound.steps(search) if bound is deadline else bound.steps(search, 25)])
        shop = shop_of(problem)
        for own in search.evidence.best_first():
            for claim in arguments.lagrangian_claims(problem, shop, [own]):
                assert proved(shop, claim.argument, claim.bound) >= claim.bound, problem.instance
                followed += claim.bound >= own.bound + problem.offset
    assert followed >= (2 if bound is deadline else 15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "options"),
    [
        ("makespan", {"n_jobs": 16}),
        ("makespan", {"n_jobs": 12, "levels": 3}),
        ("makespan", {"n_jobs": 13, "buffer": "blocking"}),
        ("makespan", {"n_jobs": 13, "setups": 50}),
        ("weighted-completion", {"n_jobs": 14, "weights": True, "release": True}),
        ("weighted-tardiness", {"n_jobs": 13, "weights": True, "due": True}),
    ],
)
def test_the_checker_confirms_the_solver_beyond_enumeration(objective, options, path, monkeypatch):
    size = options.pop("n_jobs")
    for seed in range(4):
        if seed == 2:
            hurry_the_stages(monkeypatch)
        shop = flowshop.generate(size, 8, seed=seed, **options)
        result = certified(Problem.of(shop, objective), path, "bnb", threads=2, warm_start="none")
        assert flowshop.verify(path, shop).bound == result.value
        document = checker.read(path)
        above = result.value + 1
        assert proved(checker.Shop(document["shop"]), document["argument"], above) < above


@pytest.mark.slow
def test_after_a_resumed_proof_and_from_a_finished_checkpoint(path, tmp_path):
    shop = flowshop.generate(14, 8, seed=3)
    checkpoint = tmp_path / "proof.jsonl"
    first = flowshop.solve(shop, "flowtime", "bnb", iterations=300, checkpoint=checkpoint)
    assert first.status == "feasible"
    for _ in range(2):
        flowshop.solve(shop, "flowtime", "bnb", checkpoint=checkpoint, certificate=path)
        assert flowshop.verify(path, shop).optimal
        path.unlink()


@pytest.mark.slow
def test_the_bound_of_a_library_is_replaced_by_our_own(path):
    shop = flowshop.generate(6, 3, seed=2)
    result = flowshop.solve(shop, "flowtime", "cpsat", certificate=path)
    assert result.details["proved_by"] == "cpsat"
    assert flowshop.verify(path).optimal


def test_lower_bound_and_a_second_objective(path):
    shop = flowshop.generate(7, 4, seed=1, due=True)
    bounds = flowshop.lower_bound(shop, certificate=path)
    assert flowshop.verify(path, shop).bound == bounds.certified_bound == bounds.bound
    result = flowshop.solve(shop, then="tardiness", certificate=path)
    assert flowshop.verify(path, shop).optimal
    assert checker.read(path)["schedule"]["sequence"] == result.sequence


def test_a_path_that_cannot_be_written_is_refused_before_the_search(tmp_path):
    with pytest.raises(flowshop.InputError, match="folder does not exist"):
        flowshop.solve("ta051", time_limit=1000, certificate=tmp_path / "missing" / "c.json")


def test_another_shop_is_told_apart(path):
    shop = flowshop.generate(5, 3, seed=1)
    flowshop.solve(shop, method="neh", certificate=path)
    others = {
        "times": flowshop.generate(5, 3, seed=2),
        "number of jobs": flowshop.generate(6, 3, seed=1),
        "buffers": shop.replace(buffer="blocking"),
        "release dates": shop.replace(release=[0, 0, 0, 0, 1]),
    }
    for part, other in others.items():
        with pytest.raises(flowshop.Rejected, match=f"differ in the {part}"):
            flowshop.verify(path, other)


def test_a_copy_of_the_checker_runs_on_bare_python(tmp_path):
    copied = shutil.copy(checker.__file__, tmp_path)
    bare = [sys.executable, "-I", "-S", copied]  # without any installed package
    done = subprocess.run([*bare, FORMATS / "certificate-1.json"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.endswith("is optimal.\n")
    failed = subprocess.run([*bare, FORMATS / "result-1.json"], capture_output=True, text=True)
    assert failed.returncode == 1
    assert failed.stderr == "Not verified: it is no flowshop certificate\n"


@pytest.mark.slow
def test_the_commands(path, tmp_path):
    saved = tmp_path / "result.json"
    solved = run("solve", "ta001", "--certificate", path, "-o", saved)
    assert "the value 1278 and the bound 1278" in solved.stdout
    verified = run("verify", path, "ta001")
    assert verified.returncode == 0
    assert "So 1278 is optimal.\nIt is the shop of ta001." in verified.stdout
    assert json.loads(run("verify", path, "--json").stdout)["optimal"]
    other = run("verify", path, "ta001", "--buffer", "blocking")
    assert (other.returncode, other.stdout) == (1, "")
    assert "differ in the buffers" in other.stderr
    assert "1278 (unverified" in run("check", "ta001", "--solution", saved).stdout
    stored = flowshop.read_result(saved, "ta001")
    assert stored.unverified
    assert "optimal, if the stored bound holds" in str(stored)
    assert "certified" not in str(stored)


def test_the_kept_certificates_are_about_their_shops(monkeypatch):
    """Their trees take minutes, and are left to the benchmarks."""
    monkeypatch.setattr(checker, "bound_by", lambda shop, argument, claim, means: claim)
    kept = sorted((FORMATS.parents[1] / "benchmarks" / "proved").glob("*.json"))
    assert kept
    for path in kept:
        shop = flowshop.read(path.name[:5])
        verified = flowshop.verify(path, shop)
        assert verified.bound <= flowshop.best_known(shop, verified.objective)
