"""The instance in lines that a layout fits."""

from typing import Any

from flowshop.core.errors import InputError
from flowshop.core.limits import check_setup_size
from flowshop.core.shop.shop import Shop
from flowshop.instances.layouts.lines import Line, numbers_in, span_of
from flowshop.instances.layouts.shapes import BY_JOB, BY_MACHINE, Match
from flowshop.instances.layouts.sized import Sized
from flowshop.instances.notes import Note, Topic
from flowshop.instances.orientation import benchmark_rows, turned
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.refusals import job_shop
from flowshop.instances.rounding import Rounding


def build(sized: Sized, name: str, options: ReadOptions, labelled: bool = False) -> Reading:
    """The instance, or the reason why there is none.

    `labelled` says that the file itself tells which number of the size is the jobs'.
    """
    sized.check()
    return _Builder(sized, options, labelled).reading(name)


class _Builder:
    def __init__(self, sized: Sized, options: ReadOptions, labelled: bool) -> None:
        self._sized = sized
        self._options = options
        # A seed after the size is Taillard's way, and he puts the jobs first.
        self._jobs_first = labelled or len(sized.size[0].words) > 2
        self._rounding = Rounding(options.round)
        self._notes: list[Note] = []
        self._guesses: list[str] = []
        self._fit = self._only_fit()
        self._lines = self._fit.lines

    def reading(self, name: str) -> Reading:
        self._note(self._fit.layout.name)
        fields: dict[str, Any] = {"times": self._times()} | self._job_facts() | self._setups()
        fields |= self._parallel(len(fields["times"][0])) | self._factories()
        self._note_unused_numbers()
        notes = (*self._notes, *self._rounding.notes())
        return Reading(Shop(**fields, name=name), notes, tuple(self._guesses))

    def _note(self, text: str, topic: Topic = Topic.LAYOUT) -> None:
        self._notes.append(Note(topic, text))

    def _only_fit(self) -> Match:
        """Layouts of one name differ only in their orientation, which `_times` settles."""
        by_name = {fit.layout.name: fit for fit in reversed(self._sized.fits)}
        if len(by_name) > 1:
            raise InputError(
                f"two layouts fit the file: {' and also '.join(map(repr, by_name))}. Give it as "
                "a table with headings instead"
            )
        return next(iter(by_name.values()))

    def _factories(self) -> dict[str, Any]:
        for line in self._lines["factories"]:
            if not line.is_whole or not int(line.text):
                raise InputError(f"line {line.number}: {line.text} is no number of factories")
            if self._options.lines not in (None, int(line.text)):
                self._note(f"the file's {line.text} factories", Topic.LEFT_OUT)
            return {"lines": int(line.text)}
        return {}

    def _parallel(self, stages: int) -> dict[str, Any]:
        for line in self._lines["counts"]:
            if set(line.words) == {"1"}:
                continue
            if len(line.words) != stages:
                raise InputError(
                    f"line {line.number} gives the machines of {len(line.words)} stages, so the "
                    f"times cannot have {stages}. Leave out --rows"
                )
            return {"parallel": list(map(int, line.words))}
        return {}

    def _rows(self, role: str) -> list[list[Any]]:
        return [numbers_in(line, self._rounding) for line in self._lines[role]]

    def _times(self) -> list[Any]:
        if self._fit.layout in (BY_JOB, BY_MACHINE) or self._lines["counts"]:
            return self._matrix()
        if self._options.rows == "machines":
            self._guesses.append("this layout has the jobs as rows, so --rows has no effect")
        return self._pairs() if self._lines["pairs"] else self._rows("jobs")

    def _matrix(self) -> list[Any]:
        """The size may name the jobs or the machines first, so the rows may be either."""
        sized = self._sized
        rows = self._options.rows
        usual = "jobs" if self._lines["jobs"] else "machines"
        matrix = self._rows(usual)
        square = sized.n == sized.m
        if square and len(sized.size) == 1:
            usual = "machines"
        if rows is None and (square or not self._jobs_first) and (known := benchmark_rows(matrix)):
            rows = known.rows
            self._note(f"recognised as {known.name}")
        elif rows is None:
            rows = usual
            other = "jobs" if usual == "machines" else "machines"
            is_counted = self._lines["counts"] and not square  # the counts tell the stages
            if square:
                doubt = "the matrix is square"
            else:
                doubt = "the size is taken as jobs first"
            if len(matrix) * len(matrix[0]) > 1 and not self._jobs_first and not is_counted:
                self._guesses.append(
                    f"{doubt}, and the rows are taken as {rows} (--rows {other} to change)"
                )
        elif rows != usual and not square:
            if self._jobs_first:
                raise InputError(f"by its header its rows are {usual}, so --rows {rows} is wrong")
            self._note("the size names the machines first")
        self._note(f"{rows} as rows")
        return matrix if rows == "jobs" else turned(matrix)

    def _pairs(self) -> list[Any]:
        rows = self._rows("pairs")
        m = self._sized.m
        route = rows[0][::2]
        for line, row in zip(self._lines["pairs"], rows):
            if row[::2] != route or route not in (list(range(m)), list(range(1, m + 1))):
                raise job_shop(f"line {line.number}: the machines are not in order")
        return [row[1::2] for row in rows]

    def _job_facts(self) -> dict[str, Any]:
        _require_counting(self._lines["job number"], "jobs")
        if self._lines["due"]:
            return {"due": [date for row in self._rows("due") for date in row]}
        facts = []
        for line in self._lines["reldue"]:
            if line.words[::2] != ["-1", "-1"]:
                raise InputError(f"line {line.number}: expected '-1 due -1 weight' after Reldue")
            facts.append(numbers_in(Line(line.number, line.words[1::2]), self._rounding))
        return dict(zip(("due", "weights"), turned(facts)))

    def _setups(self) -> dict[str, Any]:
        """In these layouts a machine's first job has no setup, whatever the diagonal holds."""
        if not self._lines["setups"]:
            return {}
        n = self._sized.n
        m = self._sized.m
        check_setup_size(m, n, n)
        _require_counting(self._lines["setup machine"], "machines")
        rows = []
        on_diagonal = 0
        for place, line in enumerate(self._lines["setups"]):
            words = list(line.words)
            job = place % n
            on_diagonal += words[job] != "0"
            words[job] = "0"
            rows.append(numbers_in(Line(line.number, words), self._rounding))
        if on_diagonal:
            self._note(f"{on_diagonal} setups from a job to itself", Topic.LEFT_OUT)
        return {"setups": [rows[k * n : (k + 1) * n] for k in range(m)]}

    def _note_unused_numbers(self) -> None:
        sized = self._sized
        if sized.small_third_number is not None and self._options.lines is None:
            self._guesses.append(
                f"the {sized.small_third_number} after the size is left out, and is too small for "
                f"a seed or a bound. If it counts factories, use --lines {sized.small_third_number}"
            )
        elif len(sized.size[0].words) > 2 and sized.small_third_number is None:
            self._note("the seed or bounds after the size", Topic.LEFT_OUT)
        if self._lines["seed"]:
            self._note("the seed", Topic.LEFT_OUT)
        if sized.closing:
            self._note("the closing LB line", Topic.LEFT_OUT)
        if sized.could_be_table and self._options.header is None:
            place = span_of(sized.size)
            self._guesses.append(f"{place} is taken as the size (--no-header if it holds times)")


def _require_counting(lines: list[Line], what: str) -> None:
    """The lines must number some things in order, from 0 or from 1."""
    numbers = [line.text.lstrip("Mm") for line in lines]
    first = 1 if numbers[:1] == ["1"] else 0
    for expected, (line, number) in enumerate(zip(lines, numbers), first):
        if number != str(expected):
            raise InputError(f"line {line.number}: the {what} are not numbered in order")
