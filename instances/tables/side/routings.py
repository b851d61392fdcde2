"""A table of orders, whose times come from another table by product."""

from typing import Any

from flowshop.core.errors import InputError, require_choice
from flowshop.instances.files import blaming
from flowshop.instances.tables.cells.grid import NUMBER, Grid, label
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import is_phrase, mentions
from flowshop.instances.tables.leaders import settle_leaders
from flowshop.instances.tables.operations import Fields, job_facts, job_names
from flowshop.instances.tables.quantities import Quantities
from flowshop.instances.tables.settling import settle_jobs, settle_others

_OF_SHOP = ("times", "jobs", "machines", "parallel", "order", "stage_facts")
#: What the routings may say of a product, and its orders then have.
_OF_PRODUCT = ("families", "weights")


def order_columns(
    grid: Grid, products: list[str], chosen: dict[str, str], guesses: list[str]
) -> Columns:
    columns = Columns.of(grid, True, chosen)
    if not columns.having("product"):
        columns.roles[_product_column(columns, set(products))] = "product"
    _settle_quantity(columns, guesses)
    settle_jobs(columns)
    settle_leaders(columns, is_long=False)
    settle_others(columns, "ignore", guesses)
    return columns


def fields_of_orders(columns: Columns, routings: Fields, quantities: Quantities) -> Fields:
    """Each order is a job. `routings` are the fields of a table whose jobs are the products."""
    for field in routings.keys() - {*_OF_SHOP, *_OF_PRODUCT}:
        raise InputError(f"the routings give the {field}, which belong in the table of orders")
    place_of = {product: place for place, product in enumerate(routings["jobs"])}
    column = columns.single("product")
    assert column is not None
    places = []
    for row, cell in enumerate(columns.body.column(column)):
        with blaming(columns.body.place(row, column)):
            places.append(place_of[require_choice("product", label(cell), place_of)])
    jobs = job_names(columns)
    _refuse_repeated(columns, jobs)

    def of_orders(by_product: list[Any]) -> list[Any]:
        return [by_product[place] for place in places]

    fields = routings | {"jobs": jobs, "times": list(map(of_orders, routings["times"]))}
    fields |= {field: of_orders(routings[field]) for field in _OF_PRODUCT if field in routings}
    fields["stage_facts"] = {
        role: {stage: of_orders(own) for stage, own in by_stage.items()}
        for role, by_stage in routings.get("stage_facts", {}).items()
    }
    facts = job_facts(columns, quantities, jobs, jobs)
    for field in facts.keys() & fields.keys():
        raise InputError(f"both the orders and the routings give the {field}")
    return fields | facts


def _product_column(columns: Columns, products: set[str]) -> int:
    """The one whose cells are most often products. A heading such as "Item" breaks a tie."""

    def rank(column: int) -> tuple[int, bool]:
        known = sum(label(cell) in products for cell in columns.body.column(column))
        return known, is_phrase("product", columns.headings[column])

    best = max(
        (k for k in range(len(columns.roles)) if k not in columns.given), key=rank, default=None
    )
    if best is None or not any(rank(best)):
        raise InputError(
            'no column names the products. Say which does with --column "NAME=product"'
        )
    return best


def _settle_quantity(columns: Columns, guesses: list[str]) -> None:
    """Routings are for one piece, so a column that counts pieces can only be the quantity."""
    counting = [
        k
        for k in columns.having(None, "doubt")
        if mentions("pieces", columns.headings[k]) and columns.content(k) == NUMBER
    ]
    if len(counting) == 1 and not columns.having("quantity"):
        column = counting[0]
        columns.roles[column] = "quantity"
        guesses.append(
            "the routings' times are taken as for one piece, and multiplied by "
            f"{columns.name(column)} ({columns.flag(column, 'quantity')} to confirm, or "
            f"{columns.flag(column, 'ignore')})"
        )


def _refuse_repeated(columns: Columns, jobs: list[str]) -> None:
    seen = set()
    for row, job in enumerate(jobs):
        if job in seen:
            raise InputError(
                f"{columns.body.line(row)}: the order {job!r} comes twice. Names must differ"
            )
        seen.add(job)
