"""The numbers in a user's constraints mean what was typed."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import flowshop
from flowshop.models.float_noise import exact

SOLVERS = ("mip", "cpsat")


def typed_numbers(count):
    """Decimals of up to 15 digits, of which up to 9 stand after the point."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        digits = int(rng.integers(1, 10 ** rng.integers(1, 16)))
        yield Decimal(digits).scaleb(-int(rng.integers(10)))


def test_a_typed_number_is_itself():
    for number in typed_numbers(20_000):
        assert exact(float(number)) == exact(number) == number
        assert exact(-float(number), size=1e15) == -number


@pytest.mark.parametrize(
    ("number", "meant"),
    [
        (0.1 + 0.2, "3/10"),
        (1 / 3, "1/3"),
        (1e7 / 3, "10000000/3"),
        (sum([0.1] * 1000), "100"),
        (1234567.1234 * 3 / 3 + 1e-10, "1234567.1234"),
        (1e-10, "1e-10"),
        (2**0.5, "1.414213562"),
        (np.float32(0.1), "1/10"),
    ],
)
def test_noise_is_dropped(number, meant):
    assert exact(number) == Fraction(meant)


def test_the_noise_of_a_difference_is_that_of_its_terms():
    assert exact(123456789.1234 - 123456789, size=123456789) == Fraction("0.1234")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("time", [1234567.1234, 98765432.10987, 1234.56789012, 7654321098.123])
@pytest.mark.slow
def test_a_deadline_that_is_just_met(solver, time):
    model = flowshop.model([[time]], solver=solver)
    model.add(model.completion(0) <= time)
    assert model.solve(60).value == time


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("start", ["1234567.1234", "0.12345", "3.000000001", "87654321.987"])
@pytest.mark.slow
def test_a_start_keeps_all_its_decimals(solver, start):
    model = flowshop.model([[2, 1], [3, 1]], solver=solver)
    for job in (0, 1):
        model.add(model.completion(job) >= float(Decimal(start) + 10))
    result = model.solve(60)
    assert result.bound <= result.value == float(Decimal(start) + 11)
    assert solver == "mip" or result.status == "optimal"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.slow
def test_a_start_between_two_units_is_told(solver):
    model = flowshop.model([[1]], solver=solver)
    model.add(3 * model.start(0, 0) >= 1)
    result = model.solve(60)
    assert result.value == 1.334
    assert "between two multiples of 0.001" in result.details["warnings"][0]
    model.add(3 * model.start(0, 0) <= 1)
    with pytest.raises(flowshop.Infeasible, match=r"multiples of 0\.001"):
        model.solve(60)
