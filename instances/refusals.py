"""The words for shops that files describe and that flowshop cannot schedule."""

from flowshop.core.errors import InputError


def parallel_machines(evidence: str, otherwise: str = "") -> InputError:
    """`otherwise` says what to do if the evidence was misread."""
    return InputError(
        f"{evidence}. Parallel machines are not supported: each stage must have one machine"
        + (f". {otherwise}" if otherwise else "")
    )


def job_shop(evidence: str) -> InputError:
    return InputError(
        f"{evidence}. This is a job-shop routing, and in a flow shop every job visits the "
        "machines in the same order"
    )
