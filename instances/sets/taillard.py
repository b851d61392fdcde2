"""The 120 instances of Taillard (1993), generated from his seeds."""

import csv
import re
from functools import cache
from pathlib import Path

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.numbers import Ints
from flowshop.core.shop.shop import Shop

_MODULUS = 2**31 - 1


@cache
def seeds() -> dict[str, tuple[int, int, int]]:
    """Jobs, machines and seed of each instance, by name."""
    with Path(__file__).with_name("taillard_seeds.csv").open(encoding="ascii") as file:
        rows = list(csv.reader(file))[1:]
    return {name: (int(jobs), int(machines), int(seed)) for name, jobs, machines, seed in rows}


def taillard_times(jobs: int, machines: int, seed: int) -> Ints:
    """Times `[job][machine]` from 1 to 99, drawn by Taillard's generator a machine at a time."""
    draws = []
    for _ in range(jobs * machines):
        seed = seed * 16807 % _MODULUS
        draws.append(1 + seed * 99 // _MODULUS)
    return np.array(draws).reshape(machines, jobs).T


def taillard_name(text: str) -> str | None:
    """The standard spelling of a name such as `ta1` or `Ta001`; None if it is no such name."""
    match = re.fullmatch(r"ta([0-9]{1,9})", text, re.IGNORECASE)
    if match is None:
        return None
    name = f"ta{int(match[1]):03}"
    if name not in seeds():
        raise InputError(f"there is no {text}: Taillard's instances run from ta001 to ta120")
    return name


def taillard(name: str) -> Shop:
    """The instance of that standard name."""
    return Shop(taillard_times(*seeds()[name]), name=name)
