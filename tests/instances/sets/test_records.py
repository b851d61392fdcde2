"""The sequences in benchmarks/records.csv beat the published values that they name."""

import csv
from pathlib import Path

import flowshop
from flowshop.instances.sets.best_known import published
from flowshop.instances.sets.taillard import seeds

RECORDS = Path(__file__).parents[3] / "benchmarks" / "records.csv"


def test_the_records_on_built_in_instances_hold():
    rows = [r for r in csv.DictReader(RECORDS.read_text().splitlines()) if r["instance"] in seeds()]
    assert rows
    for row in rows:
        instance = flowshop.read(row["instance"], buffer=row["buffer"])
        value = flowshop.evaluate(instance, row["sequence"].split()).value(row["objective"])
        best = published(instance, row["objective"])
        assert (best.value, best.source, best.proved_by) == (
            int(row["best_known"]),
            row["source"],
            "",
        )
        assert value == int(row["value"]) < best.value
