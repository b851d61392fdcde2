"""Tables in which a row, a column or a cell could be lost or mistaken."""

import io

import pytest
import xlsxwriter

import flowshop
from flowshop import InputError
from table_samples import BARE, BODY, CLEAN, TIMES, with_column

HEAD = "Job,Cut,Drill,Paint\n"
FAMILIES = "Job,Family,Cut\nA,red,4\nB,blue,6\nC,red,3\n"
CHANGES = "from,to,time\nred,blue,3\nblue,red,6\n"


def workbook(fill):
    """The clean table on a sheet, which `fill` then changes."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet("Plan")
        for row, line in enumerate(CLEAN.split()):
            sheet.write_row(row, 0, [int(c) if c.isdigit() else c for c in line.split(",")])
        fill(book, sheet)
    return content.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        HEAD + ",min,min,[min]\n" + BODY,
        HEAD + "Machines,1,1,1\n" + BODY,
        "lot_id,mc_id,pt\n"
        + "".join(f"{j},{k},{t}\n" for j, row in zip("ABCD", TIMES) for k, t in zip("xyz", row)),
    ],
)
def test_the_same_shop(read, text):
    assert read(text).instance.times.tolist() == TIMES


def test_a_first_machine_that_counts_up_stays(read):
    text = "Job,Cut,Weld\nA,1,9\nB,2,6\nC,3,2\n"
    assert read(text).instance.machines == ("Cut", "Weld") and "Cut=ignore" in str(read(text))
    assert read(text, columns={"Cut": "ignore"}).instance.machines == ("Weld",)


def test_a_row_can_be_kept_or_left_out(read):
    assert '"row 5=job"' in str(read(BARE + "25,24,26\n"))
    assert read(BARE + "25,24,26\n", columns={"row 5": "job"}).instance.n_jobs == 5
    assert read(CLEAN, columns={"row 3": "ignore"}).instance.jobs == ("A", "C", "D")


def test_warnings(read):
    assert "M10 comes before M2" in read("Job,M1,M10,M2\n" + BODY).guesses[0]
    deadlines = read(with_column("Deadline", [99, 99, 99, 5]))
    assert "soft due date" in deadlines.guesses[0]
    assert "late       D by" in str(flowshop.solve(deadlines.instance))


def test_levels_may_be_written_as_decimals(read):
    assert read("Job,Level,Cut\nA,1.0,4\nA,2.0,5\n").instance.times.tolist() == [[[4]], [[5]]]


def test_zeros_as_skips(read):
    text = CLEAN.replace("7,3", "7,0")
    assert "--zeros skip" in read(text).guesses[0]
    assert read(text, zeros="skip").instance.times[1].tolist() == [7, None, 10]


@pytest.mark.parametrize(
    "text", ["Job,a,b\nA,{},{}\n", "1 2\n0 {} 1 {}\n", '{{"times": [[{}, {}]]}}']
)
def test_noise_is_dropped_and_rounding_is_asked_for(read, text):
    assert read(text.format(0.1 + 0.2, 2)).instance.times.tolist() == [[0.3, 2]]
    with pytest.raises(InputError, match="--round"):
        read(text.format(2 / 3, 2))
    reading = read(text.format(2 / 3, 2), round=2)
    assert reading.instance.times.tolist() == [[0.67, 2]] and "rounded" in str(reading)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_column("Shift start", [5, 5, 5, 5]), "'Shift start'.*--column"),
        (HEAD + ",min,h,min\n" + BODY, "one unit"),
        (
            "job,step,machine,time\nA,1,x,5\nA,2,y,6\nA,2,y,1\n",
            "revisits 'y', unless this row is a duplicate",
        ),
        ("job,machine,time\nA,x,5\nA,y,6\nA,x,1\nA,y,2\n", "level column"),
        (CLEAN.replace("B,7,3,10", "#REF!,#REF!,#REF!,#REF!"), "cell A3.*#REF!"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "setups",
    [
        CHANGES + "start,red,9\nstart,blue,1\n",
        ",red,blue\nStart,9,1\nred,0,3\nblue,6,0\n",
        ",red,blue\nred,0,3\nblue,6,0\ninitial,9,1\n",
    ],
)
def test_setups_before_the_first_job(read, tmp_path, setups):
    (tmp_path / "setups.csv").write_text(setups)
    instance = read(FAMILIES, setups="setups.csv").instance
    assert instance.setups.tolist() == [[[9, 3, 0], [6, 1, 6], [0, 3, 9]]]


@pytest.mark.parametrize(
    "setups", [CHANGES + "clean,red,9\n", ",red,blue\nclean,9,1\nred,0,3\nblue,6,0\n"]
)
def test_an_unknown_name_in_setups_is_refused(read, tmp_path, setups):
    (tmp_path / "setups.csv").write_text(setups)
    with pytest.raises(InputError, match="'clean'"):
        read(FAMILIES, setups="setups.csv")


@pytest.mark.parametrize(
    ("cells", "value", "cause"),
    [
        (["A3", "B3", "C3", "D3"], "#REF!", "cell A3 .*#REF!"),
        (["B5", "C5", "D5"], "#N/A", "cell B5 .*#N/A"),
        (["C3"], "#DIV/0!", "cell C3 .*#DIV/0!(?!.*--missing)"),
        (["C2", "C3"], 0, "cell C2 .*never calculated"),
    ],
)
def test_errors_and_formulas_in_a_workbook(read, cells, value, cause):
    content = workbook(lambda _, sheet: [sheet.write_formula(c, "=1", None, value) for c in cells])
    with pytest.raises(InputError, match=cause):
        read(content, "shop.xlsx")


def test_hidden_sheets_rows_and_columns(read):
    def hide_sheet(book, sheet):
        shown = book.add_worksheet("New")
        shown.write_column("A1", ["Cut", 7])
        shown.activate()
        sheet.hide()

    def hide_lines(_, sheet):
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column("C:C", options={"hidden": True})

    reading = read(workbook(hide_sheet), "shop.xlsx")
    assert reading.instance.times.tolist() == [[7]] and "hidden 'Plan'" in str(reading)
    rows, columns = read(workbook(hide_lines), "shop.xlsx").guesses
    assert "hidden rows are read too: 3" in rows and "hidden columns are read too: C" in columns
    assert '"column 3=ignore"' in columns


@pytest.mark.parametrize("corner", ["Job,M1,M2", "Machine,J1,J2"])
def test_a_column_is_left_out_by_its_number_either_way_round(read, corner):
    reading = read(f"{corner}\nA,1,2\nB,3,4\n", columns={"column 3": "ignore"})
    assert reading.instance.times.ravel().tolist() == [1, 3]


def test_merged_job_names_and_a_refused_first_sheet(read):
    def add_long_table(book, first):
        first.write("B2", "soon")
        sheet = book.add_worksheet("Long")
        for row, cells in enumerate([("Job", "Machine", "Time"), ("", "x", 3), ("", "y", 5)]):
            sheet.write_row(row, 0, cells)
        sheet.merge_range("A2:A3", "A")

    content = workbook(add_long_table)
    with pytest.raises(InputError, match="also has 'Long': choose with --sheet"):
        read(content, "shop.xlsx")
    assert read(content, "shop.xlsx", sheet="Long").instance.times.tolist() == [[3, 5]]
