"""The words for files and shops that flowshop cannot take."""

from flowshop.core.errors import InputError

#: For a file in no known layout.
WHAT_WORKS = (
    "A table with a row for each job works, such as the lines 'Job,Cut,Drill', 'A,5,9' and 'B,7,3'"
)


def job_shop(evidence: str) -> InputError:
    return InputError(
        f"{evidence}. This is a job-shop routing, and in a flow shop every job visits the "
        "machines in the same order"
    )
