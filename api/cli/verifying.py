"""The command `verify`."""

from typing import Annotated, Any

from typer import Argument, Exit

from flowshop.cli import console
from flowshop.cli.options import Json, Threads, reads_instances
from flowshop.cli.output import deliver
from flowshop.core.errors import InputError


@reads_instances
def verify(
    certificate: Annotated[str, Argument(metavar="FILE", help="Made by --certificate.")],
    how: Any,
    source: Annotated[
        str | None, Argument(metavar="INSTANCE", help="The shop that it should be about.")
    ] = None,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Check a certificate, and say what it proves. If a claim fails, the status is 1."""
    from flowshop.certificates import verifying
    from flowshop.certificates.checker import Rejected
    from flowshop.instances.reading import ReadOptions
    from flowshop.instances.sources import read_one

    instance = None
    if source is not None:
        instance = read_one(source, how).instance
    elif how != ReadOptions(columns={}):
        raise InputError("the options for reading need an instance")
    try:
        with console.task_progress() as progress:
            verified = verifying.verify(certificate, instance, threads=threads, progress=progress)
    except Rejected as error:
        console.say(f"error: {certificate} is not verified: {error}")
        raise Exit(1) from None
    if as_json:
        deliver(verified.to_dict() | {"instance": None if instance is None else instance.name})
    elif instance is None:
        deliver(f"{verified}\nName the instance too, to check that it is this shop.")
    else:
        deliver(f"{verified}\nIt is the shop of {source}.")
