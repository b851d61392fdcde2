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


def ods_cell(text):
    if text.isdigit():
        return f'<table:table-cell office:value-type="float" office:value="{text}"/>'
    words = f"<text:p>{text}</text:p>"
    return f'<table:table-cell office:value-type="string">{words}</table:table-cell>'


ODS_NAMESPACES = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))


def ods_file(rows, namespaces=ODS_NAMESPACES):
    """Each row is a list of its cells' XML."""
    lines = "".join(f"<table:table-row>{''.join(cells)}</table:table-row>" for cells in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="S">{lines}</table:table>'
        document = f"<office:document-content {namespaces}>{table}</office:document-content>"
        archive.writestr("content.xml", document)
    return content.getvalue()


@pytest.mark.parametrize("namespaces", [ODS_NAMESPACES, ""], ids=["well formed", "ill formed"])
def test_an_ods_file(read, namespaces):
    content = ods_file((map(ods_cell, line.split(",")) for line in CLEAN.split()), namespaces)
    assert read(content, "shop.ods").instance.times.tolist() == TIMES


def test_a_merged_cell_of_an_ods_file_holds_for_each_of_its_rows(read):
    lines = ["Job,Cut,Drill", "A,3,5", "B,4,0"]
    rows = [list(map(ods_cell, line.split(","))) for line in lines]
    rows[1][2] = rows[1][2].replace("/>", ' table:number-rows-spanned="2"/>')
    rows[2][2] = "<table:covered-table-cell/>"
    reading = read(ods_file(rows), "shop.ods")
    assert reading.instance.times.tolist() == [[3, 5], [4, 5]]
    assert "merged cells" in str(reading)
