"""`verify`: the checker, and the test that a certificate is about a given shop."""

from collections.abc import Callable

from flowshop.certificates import checker
from flowshop.certificates.checker import Record, Rejected, Verified
from flowshop.certificates.data import shop_data
from flowshop.certificates.means import MEANS
from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.instances.files import PathLike
from flowshop.instances.instance import as_instance

#: No certificate that fits its size limit lists more closed periods.
_MOST_PERIODS = checker.MOST_BYTES // 16


def verify(
    path: PathLike,
    instance: object = None,
    *,
    threads: int | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Verified:
    """Check a certificate, and return what it proves.

    Parameters
    ----------
    instance
        If given, the certificate has to be about this shop: an `Instance`, or what `read` takes.
    threads
        By default all available cores are used.
    progress
        Is told the present task, and the share of it that is done.

    Raises
    ------
    Rejected
        If the file is damaged, is about another shop, or makes a claim that fails.
    """

    def report(task: str, done: int) -> None:
        if progress is not None:
            progress(task, done / checker.WHOLE)

    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    try:
        document = checker.read(path)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from None
    if instance is not None:
        _require_same_shop(document["shop"], instance)
    try:
        return checker.check(document, MEANS._replace(report=report, threads=threads or 0))
    except MemoryError:
        raise Rejected("this machine has too little memory for the check") from None


def _require_same_shop(data: Record, instance: object) -> None:
    stated = checker.Shop(data)
    shop = as_instance(instance)
    another = f"it is not about {shop.name}"
    try:
        problem = Problem.of(shop, stated.goal)
    except InputError as error:
        raise Rejected(f"{another}: {error}") from None
    until = max(stated.hours_until, 0)
    periods = sum(hours.periods_until(until) for hours in filter(None, problem.lowered.hours))
    checker.require(periods <= _MOST_PERIODS, f"{another}: the hours differ")
    stated_parts = _parts(data)
    for part, own in _parts(shop_data(problem, until)).items():
        checker.require(own == stated_parts[part], f"{another}: they differ in the {part}")


def _parts(data: Record) -> Record:
    """By what a user calls them, and with the most telling first."""
    parts = {
        "number of jobs": len(data["weights"]),
        "number of stages": len(data["stages"]),
        "routes": data["operations"],
        "times": [data["times"], data["time_scale"]],
        "weights": [data["weights"], data["weight_scale"]],
        "release dates": data["release"],
        "due dates": data["due"],
        "waits": data["lags"],
    }
    words = {"places": "buffers", "setups": "setups", "machines": "machines or their hours"}
    parts |= {word: [stage[key] for stage in data["stages"]] for key, word in words.items()}
    return parts | {"rules": data}
