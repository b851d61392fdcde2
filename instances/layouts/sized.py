"""Lines that open with the numbers of jobs and machines: which layout, if any, they are in."""

from typing import NamedTuple

from flowshop.core.errors import InputError
from flowshop.core.limits import check_size
from flowshop.instances.files import blaming
from flowshop.instances.layouts.lines import NUMBER, Line
from flowshop.instances.layouts.shapes import LAYOUTS, Match, match
from flowshop.instances.refusals import WHAT_WORKS

#: After the size, a line may have a seed and two bounds.
_LONGEST_SIZE_LINE = 5
#: A number with this many digits after the size is a seed, and no time.
_SEED_DIGITS = 7
#: Two numbers this many times above all that follow are a size, and no job.
_OUT_OF_PROPORTION = 100


class Sized(NamedTuple):
    """Lines under a size, with every layout laid over them."""

    size: list[Line]  # one or two
    n: int
    m: int
    body: list[Line]
    closing: list[Line]  # a last line with a lower bound
    matches: list[Match]

    @classmethod
    def of(cls, lines: list[Line]) -> "Sized | None":
        """None unless the lines open with something that could be a size."""
        spread = 2 if lines and len(lines[0].words) == 1 else 1
        size = lines[:spread]
        body = lines[spread:]
        words = [word for line in size for word in line.words]
        most = 2 if spread == 2 else _LONGEST_SIZE_LINE
        if not 2 <= len(words) <= most or not all(line.is_whole for line in size):
            return None
        n = int(words[0])
        m = int(words[1])
        closing = body[-1:] if body and body[-1].words[0].upper() == "LB" else []
        body = body[: len(body) - len(closing)]
        layouts = [layout for layout in LAYOUTS if spread in layout.size_lines]
        layouts = [layout for layout in layouts if min(n, m) >= layout.least_size]
        matches = [match(layout, n, m, size[-1], body) for layout in layouts]
        return cls(size, n, m, body, closing, matches)

    @property
    def fits(self) -> list[Match]:
        return [one for one in self.matches if one.misfit is None]

    @property
    def could_be_table(self) -> bool:
        """Whether all lines are equally long, the size among them."""
        lines = [*self.size, *self.body, *self.closing]
        return bool(self.body) and len({len(line.words) for line in lines}) == 1

    @property
    def looks_sized(self) -> bool:
        """Whether the first numbers are more likely a size than a job's times."""
        first = self.size[0].words
        if len(first) == 1:
            return not self.could_be_table
        if len(first) == 2:
            if not self.could_be_table or 2 in (self.n, self.m, 2 * self.m):
                return True
            return min(self.n, self.m) > _OUT_OF_PROPORTION * max(self._largest_in_body(), 1)
        if len(first) == _LONGEST_SIZE_LINE and len(first[2]) >= _SEED_DIGITS:
            return True
        # A seed or a bound lies above every time.
        return bool(self.fits) and (
            not self.could_be_table or int(first[2]) > self._largest_in_body()
        )

    @property
    def small_third_number(self) -> int | None:
        """A number after the size that may count factories. A seed or a bound would be larger."""
        words = self.size[0].words
        if len(words) != 3 or not 1 < int(words[2]) <= max(self.n, self._largest_in_body()):
            return None
        return int(words[2])

    def check(self) -> None:
        """Refuse lines that no layout fits, with the fault under the layout that came nearest."""
        place = f"line {self.size[0].number}"
        size = f"{self.n} jobs and {self.m} machines"
        try:
            with blaming(f"{place}, the size line"):
                check_size(self.n, self.m)
            if not self.body:
                raise InputError(f"{place}: the file is truncated after its size line")
            if not self.fits:
                nearest = max(self.matches, key=lambda one: one.matched)
                if nearest.matched:
                    raise InputError(f"{nearest.misfit}. The size line gives {size}")
                raise InputError(
                    f"its layout is not known: line {self.body[0].number} has "
                    f"{len(self.body[0].words)} numbers, and a size of {self.n} by {self.m} calls "
                    f"for {self.m}, {self.n}, or {2 * self.m} in pairs. {WHAT_WORKS}"
                )
        except InputError as error:
            if self.body and not self.could_be_table:
                raise
            raise InputError(f"{error}. If {place} holds times, use --no-header") from None

    def _largest_in_body(self) -> float:
        words = {word for line in self.body for word in line.words}
        return max((float(word) for word in words if NUMBER.fullmatch(word)), default=0.0)
