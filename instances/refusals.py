"""The words for shops that files describe and that flowshop cannot schedule."""

from flowshop.core.errors import InputError


def job_shop(evidence: str) -> InputError:
    return InputError(
        f"{evidence}. This is a job-shop routing, and in a flow shop every job visits the "
        "machines in the same order"
    )
