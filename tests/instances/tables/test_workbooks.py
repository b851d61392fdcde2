import datetime
import io
import zipfile

import pytest

from flowshop import InputError
from table_samples import (
    CLEAN,
    TIMES,
    workbook,
)


def test_a_workbook_with_three_sheets(read):
    content = workbook(
        Empty=[],
        Times=[
            ["Plan"],
            [],
            [None, None, "Cut", "Drill"],
            [None, 7, 0.1 + 0.2, 2],
            [None, 9, 3, 4],
        ],
        Jobs=[["Job", "Due"], [9, 20], [7, 10]],
        Setups=[[None, 7, 9], [7, 0, 4], [9, 6, 0]],
    )
    reading = read(content, "shop.xlsx", job_data="Jobs", setups="shop.xlsx:Setups")
    instance = reading.instance
    assert (instance.times.tolist(), instance.jobs) == ([[0.3, 2], [3, 4]], ("7", "9"))
    assert (instance.due.tolist(), instance.setups[1].tolist()) == ([10, 20], [[0, 4], [6, 0]])
    assert "sheet 'Times'" in str(reading)
    with pytest.raises(InputError, match="Did you mean 'Times'"):
        read(content, "shop.xlsx", sheet="Time")


def test_a_workbooks_durations_and_dates(read):
    rows = [["Job", "Cut", "Drill"], ["A", datetime.time(1, 30), datetime.timedelta(hours=26)]]
    assert read(workbook(S=rows), "shop.xlsx").instance.times.tolist() == [[90, 1560]]
    with pytest.raises(InputError, match=r"cell C2.*calendar date"):
        read(workbook(S=[["Job", "Cut", "Due"], ["A", 1, datetime.date(2027, 1, 5)]]), "shop.xlsx")


def test_an_ods_file(read):
    def cell(text):
        if text.isdigit():
            return f'<table:table-cell office:value-type="float" office:value="{text}"/>'
        words = f"<text:p>{text}</text:p>"
        return f'<table:table-cell office:value-type="string">{words}</table:table-cell>'

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, line.split(',')))}</table:table-row>"
        for line in CLEAN.split()
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="S">{rows}</table:table>'
        archive.writestr(
            "content.xml", f"<office:document-content>{table}</office:document-content>"
        )
    assert read(content.getvalue(), "shop.ods").instance.times.tolist() == TIMES
