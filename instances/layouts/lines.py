"""A text as lines of words, and the numbers in them."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from flowshop.core.numbers import split_decimal
from flowshop.instances.files import blaming
from flowshop.instances.rounding import Rounding

WHOLE = re.compile(r"[0-9]{1,40}")
NUMBER = re.compile(r"[+-]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][+-]?[0-9]{1,3})?")


class Line(NamedTuple):
    """A line that is neither empty nor a comment. Its number counts from 1."""

    number: int
    words: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def is_label(self) -> bool:
        """Whether it starts with anything but a number."""
        return not NUMBER.fullmatch(self.words[0])

    @property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers and nothing else."""
        return all(map(WHOLE.fullmatch, self.words))


def lines_of(text: str) -> list[Line]:
    """The lines of a text."""
    lines = (Line(number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.words and not line.words[0].startswith("#")]


def numbers_in(line: Line, rounding: Rounding) -> list[Any]:
    """A line's words as numbers. An error names the word that is none."""
    if all(word.isascii() and word.isdigit() and len(word) < 19 for word in line.words):
        return list(map(int, line.words))
    numbers = []
    for column, word in enumerate(line.words, 1):
        with blaming(f"line {line.number}, number {column}"):
            numbers.append(rounding.number(Decimal(word) if NUMBER.fullmatch(word) else word))
            split_decimal(numbers[-1])
    return numbers


def span_of(lines: list[Line]) -> str:
    """Some consecutive lines, in words."""
    first = lines[0].number
    last = lines[-1].number
    return f"line {first}" if first == last else f"lines {first} to {last}"
