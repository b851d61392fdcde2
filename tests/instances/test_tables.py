import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import flowshop
from flowshop import InputError
from flowshop.instances.reading import ReadOptions
from flowshop.instances.sources import read_one

TIMES = [[5, 9, 8], [7, 3, 10], [9, 4, 6], [4, 8, 2]]
BODY = "A,5,9,8\nB,7,3,10\nC,9,4,6\nD,4,8,2\n"
CLEAN = "Job,Cut,Drill,Paint\n" + BODY
BARE = "5,9,8\n7,3,10\n9,4,6\n4,8,2\n"
TURNED = "Cut,5,7,9,4\nDrill,9,3,4,8\nPaint,8,10,6,2\n"
LONG = [
    (job, name, time)
    for job, row in zip("ABCD", TIMES)
    for name, time in zip(("M1", "M2", "M3"), row)
]


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def numbered(first, heading=""):
    return heading + lines([first + i, *row] for i, row in enumerate(TIMES))


def with_column(heading, cells, text=CLEAN):
    return lines(zip(text.split(), [heading, *cells]))


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def reading(content, name="shop.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_one(name, ReadOptions(**options))

    return reading


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


SAME_SHOP = {
    "clean": CLEAN,
    "bare": BARE,
    "no heading": BODY,
    "batches": CLEAN.replace("Job", "Batch"),
    "no names": "Machine_1,Machine_2,Machine_3\n" + BARE,
    "no corner": "Cut,Drill,Paint\n" + BODY,
    "numbered machines": "Job,1,2,3\n" + BODY,
    "empty corner": ",1,2,3\n" + BODY,
    "pandas defaults": numbered(0, ",0,1,2\n"),
    "pandas columns": "0,1,2\n" + BARE,
    "pandas index": lines(zip(["", 0, 1, 2, 3], CLEAN.split())),
    "job numbers": numbered(1, "Zadanie,M1,M2,M3\n"),
    "job numbers, named machines": numbered(101, "Lfd,Cut,Drill,Paint\n"),
    "job numbers, no heading": numbered(1),
    "hash heading": numbered(1, "#,Cut,Drill,Paint\n"),
    "hash names": CLEAN.replace("\nA", "\n#1").replace("\nB", "\n#2"),
    "turned": "Machine,A,B,C,D\n" + TURNED,
    "turned by job names": ",J1,J2,J3,J4\n" + TURNED,
    "turned and numbered": "Machine,1,2,3,4\n" + TURNED,
    "machine rows": "# times\n\nM1: 5 7 9 4\nM2: 9 3 4 8\nM3: 8 10 6 2\n",
    "spaced": "Plan for week 12 of the year\n" + CLEAN.replace(",", "   "),
    "spaced names": "Job 1 5 9 8\nJob 2 7 3 10\nJob 3 9 4 6\nJob 4 4 8 2\n",
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "decimal zeros": CLEAN.replace(",", ";").replace("5", "5,0"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "titles": "Production plan,,,\nWeek,12,,\n,,,\n" + CLEAN + "\nAll times in minutes\n",
    "comments": '# made by "us, today\n' + CLEAN.replace("\nC", "\n\n# E,1,1,1\nC"),
    "total column": with_column("Total time", [22, 20, 19, 14]),
    "unnamed total column": lines([*row, sum(row)] for row in TIMES),
    "total row": CLEAN + "Total,25,24,26\n",
    "unnamed total row": BARE + "25,24,26\n",
    "both totals": with_column("Summe", [22, 20, 19, 14]) + "Summe,25,24,26,75\n",
    "notes": with_column("Customer", ["Acme", "Bolt", "Acme", "Crux"]),
    "durations": "Job,Cut,Drill,Paint\n"
    + lines([j, *(f"0:{t:02}" for t in row)] for j, row in zip("ABCD", TIMES)),
    "long": "job_id,stage_id,processing_time\n" + lines(LONG),
    "long by machine": "Order,Machine,Duration (min)\n"
    + lines(sorted(LONG, key=lambda row: row[1])),
    "long with steps": "job,machine,time,step\n"
    + lines((*row, row[1][1]) for row in sorted(LONG, key=lambda row: (row[0], -row[2]))),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
}


@pytest.mark.parametrize("kind", SAME_SHOP)
def test_files_as_people_save_them_give_the_same_shop(read, kind):
    instance = read(SAME_SHOP[kind]).instance
    assert instance.times.tolist() == TIMES
    assert instance.weights is None and instance.due is None


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1252", ("Säge", "Fräse", "Größe")), ("gbk", ("车床", "钻床", "喷漆"))],
)
def test_code_pages(read, encoding, names):
    assert read(f"Job,{','.join(names)}\n{BODY}".encode(encoding)).instance.machines == names


@pytest.mark.parametrize(
    ("heading", "field"),
    [("due_date", "due"), ("Deadline", "due"), ("DueDate (min)", "due"),
     ("Liefertermin", "due"),
     ("Release time", "release"), ("r_j", "release"),
     ("job weight", "weights"), ("Priority", "weights")],
)  # fmt: skip
def test_job_facts_never_become_machines(read, heading, field):
    reading = read(with_column(heading, [30, 20, 45, 10]))
    assert reading.instance.times.tolist() == TIMES
    assert getattr(reading.instance, field).tolist() == [30, 20, 45, 10]
    assert repr(heading) in str(reading)


def test_facts_as_rows_of_a_turned_table(read):
    instance = read(f",A,B,C,D\n{TURNED}Due,30,20,45,10\n").instance
    assert (instance.times.tolist(), instance.jobs, instance.due[2]) == (TIMES, tuple("ABCD"), 45)


def test_guesses_are_told_and_flags_settle_them(read):
    assert "rows are taken as jobs" in str(read(BARE))
    assert read(BARE, rows="machines").instance.times.T.tolist() == TIMES
    assert read(numbered(1), columns={"1": "machine"}).instance.n_machines == 4
    assert read("1,2,3,4\n5,6,7,9\n", header=False).instance.n_jobs == 2
    assert (
        read(with_column("Qty", [1, 5, 2, 8]), columns={"qty": "weight"}).instance.weights[1] == 5
    )
    assert read("a\tb\n1,500\t2\n", decimal=",").instance.times.tolist() == [[1.5, 2]]


def test_decimals_and_durations(read):
    assert read("Job;Cut;Drill\nA;1,5;1.200,25\n").instance.times.tolist() == [[1.5, 1200.25]]
    assert read("Job,Cut,Drill\nA,1:30,26:05\n").instance.times.tolist() == [[90, 1565]]
    assert read("Job,Cut,Drill\nA,0:01:30,1:00:00\n").instance.times.tolist() == [[90, 3600]]


def test_empty_cells(read):
    text = CLEAN.replace("B,7,3", "B,7,")
    assert read(text, missing="skip").instance.times[1].tolist() == [7, None, 10]
    assert read(text, missing="zero").instance.times[1].tolist() == [7, 0, 10]


def test_a_sparse_first_job_is_no_title(read):
    text = "Job,Cut,Drill,Finish,Due\nA,5,,,9\nB,7,3,10,8\nC,9,4,6,7\n"
    instance = read(text, missing="zero").instance
    assert (instance.times[0].tolist(), instance.due.tolist()) == ([5, 0, 0], [9, 8, 7])
    assert (
        read(
            "A,5,,\nB,,6,\n" + BODY.replace("A", "E").replace("B", "F"), missing="skip"
        ).instance.n_jobs
        == 6
    )


def test_levels(read):
    wide = read("Job,Level,Cut,Drill\nA,1,1,2\nB,1,3,4\nA,2,5,6\nB,2,7,8\n").instance
    rows = [
        (j, level + 1, k, wide.times[level, "AB".index(j), i])
        for j in "AB"
        for level in (0, 1)
        for i, k in enumerate(wide.machines)
    ]
    assert wide.times.tolist() == [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]
    assert read("job,level,machine,time\n" + lines(rows)).instance == wide


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("7,3", "7,"), r"cell C3 .* is empty: job 'B' on machine 'Drill'.*--missing"),
        (CLEAN.replace("7,3", "7,-3"), r"cell C3 .*-3 is negative"),
        (CLEAN.replace("7,3", "7,three"), r"cell C3 .*'three' is not a number"),
        (CLEAN.replace("5,9,8", "x,y,z"), "cell B2"),
        ("job,machine,time\nA,M1,n/a\nA,M2,2\n", "cell C2 .* is empty"),
        ("Job,Säge,Fräse,Öfen\n".encode() + b"\xeb,1,2,3", "line 2 is not valid utf-8"),
        (CLEAN.replace("7,3", "7,inf"), "not a finite number"),
        (with_column("Dry", ["5 min"] * 4), "'5 min' is not a number"),
        (CLEAN.replace("7,3,10", "7,3"), "row 3 has 3 cells"),
        (CLEAN.replace("7,3,10", "7,3,10,1"), "row 3 has 5 cells"),
        (CLEAN[:-5], "truncated"),
        (CLEAN[:-7], "truncated"),
        (CLEAN.replace("C,", "A,"), "row 4: duplicate job 'A'"),
        (CLEAN.replace("Drill", "Cut"), "duplicate name 'Cut'"),
        (CLEAN.replace("C,", '"C,'), "quote"),
        ("Job,Cut,Drill\n", "no numbers under it"),
        (with_column("Due", ["2027-01-15"] * 4), "calendar date. Give the working time"),
        (with_column("Due", [1, "", 3, 4]), "job 'B' needs its due"),
        (with_column("Quantity", [3, 1, 4, 1]), "'Quantity'.*--column"),
        (with_column("Termijn", [30, 20, 45, 10], "Job,M1,M2,M3\n" + BODY), "'Termijn'.*--column"),
        (CLEAN.replace("Cut,Drill", "Cut (h),Drill (min)"), "one unit"),
        (CLEAN.replace("7,3", "7,1:30"), "different units"),
        ("a\tb\n1,500\t2\n", "--decimal"),
        ("1,2,3,4\n5,6,7,9\n", "--header"),
        ("job,machine,time\nA,M1,1\nA,M2,2\nB,M2,3\nB,M1,4\n", "job-shop"),
        ("job,machine,time\nA,M1,1\nA,M2,2\nB,M2,3\n", "no row has job 'B' on machine 'M1'"),
        ("3,2,2,0,629.0\n0\n82,15\n4,95\n1\n36,32\n", "row 1 has 5 cells"),
        ("3\n2\n8736\n0\n32\n5 7\n1\n30\n8 3\n2\n26\n1 4\n", "has 2 cells"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "neither text nor a workbook"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_refusals_name_file_place_and_cause(read, text, cause):
    with pytest.raises(InputError, match=f"^shop.csv: .*{cause}"):
        read(text)


def test_job_data_is_matched_by_name(read, tmp_path):
    facts = "job_id,release_time,due_date,weight\nD,0,9,1\nC,1,8,2\nB,2,7,3\nA,3,6,4\n"
    (tmp_path / "jobs.csv").write_text(facts)
    instance = read(CLEAN, job_data="jobs.csv").instance
    assert (instance.weights.tolist(), instance.release.tolist()) == ([4, 3, 2, 1], [3, 2, 1, 0])
    (tmp_path / "jobs.csv").write_text(facts.replace("D,0,9,1\n", ""))
    with pytest.raises(InputError, match=r"jobs\.csv: job 'D' is missing"):
        read(CLEAN, job_data="jobs.csv")


CUT, DRILL, NONE = [[0, 4], [6, 0]], [[1, 2], [3, 0]], [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",A,B\nA,-,4\nB,6,\n", [CUT, CUT]),
        ("from/to,B,A\nB,0,6\nA,4,0\n", [CUT, CUT]),
        ("0 4\n6 0\n", [CUT, CUT]),
        ("# first\n0 4\n6 0\n\n# second\n1 2\n3 0\n", [CUT, DRILL]),
        ("Drill,A,B\nA,1,2\nB,3,0\n", [NONE, DRILL]),
        ("Drill\n,A,B\nA,1,2\nB,3,0\n\nCut\n,A,B\nA,0,4\nB,6,0\n", [CUT, DRILL]),
        ("machine,from,A,B\nCut,A,0,4\nCut,B,6,0\nDrill,A,1,2\nDrill,B,3,0\n", [CUT, DRILL]),
        ("machine,from,to,setup\nCut,A,B,4\nCut,B,A,6\n", [CUT, NONE]),
        ("from,to,Cut,Drill\nA,B,4,2\nB,A,6,3\nA,A,0,1\n", [CUT, DRILL]),
        (",red,blue,green\nred,0,4,9\nblue,6,0,9\ngreen,9,9,0\n", [CUT, CUT]),
    ],
)
def test_setups(read, tmp_path, text, expected):
    (tmp_path / "setups.csv").write_text(text)
    reading = read("Job,Family,Cut,Drill\nA,red,1,2\nB,blue,3,4\n", setups="setups.csv")
    assert reading.instance.setups.tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",A,B\nA,0,\nB,6,0\n", "from 'A' to 'B' is missing"),
        (",A,X\nA,0,1\nX,6,0\n", "'X' is not a job"),
        ("0,1\n", "square"),
        ("0,1,2\n1,0,2\n", "setups of a row"),
    ],
)
def test_bad_setups(read, tmp_path, text, cause):
    (tmp_path / "setups.csv").write_text(text)
    with pytest.raises(InputError, match=f"setups.csv: .*{cause}"):
        read("Job,Cut,Drill\nA,1,2\nB,3,4\n", setups="setups.csv")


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
    assert (instance.due.tolist(), instance.setups[1].tolist()) == ([10, 20], CUT)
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


def test_limits(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 110_000_000)
    corner, far = openpyxl.Workbook(), io.BytesIO()
    corner.active["A1"] = corner.active["XFD1048576"] = 1
    corner.save(far)
    for content in (
        packed.getvalue(),
        far.getvalue(),
        b"1," * 3_000_000,
        b"1 " * 3_000_000,
        b" " * 33_000_000,
    ):
        with pytest.raises(InputError, match="too large"):
            read(content)


def test_python_data():
    frame = pd.DataFrame(TIMES, index=list("ABCD"), columns=["Cut", "Drill", "Paint"])
    long = pd.DataFrame(LONG, columns=["job", "machine", "time"])
    records = frame.rename_axis("job").reset_index()
    turned = frame.T.rename_axis("machine")
    sources = [
        TIMES,
        np.array(TIMES, np.float32),
        long,
        turned,
        records,
        records.to_dict("records"),
        records.to_dict("list"),
    ]
    assert all(flowshop.read(source).times.tolist() == TIMES for source in sources)
    instance = flowshop.Instance(frame.assign(due=[1, 2, 3, 4]), weights=[4, 3, 2, 1])
    assert (instance.times.tolist(), instance.jobs[1], instance.due[1], instance.weights[1]) == (
        TIMES,
        "B",
        2,
        3,
    )
    assert flowshop.read(records.where(records != 3), missing="skip").times[1, 1] is None
    assert flowshop.solve(records).value == flowshop.solve(TIMES).value


PIECES = [*',;\t \n\n"#:-.{[]é0123', "\r\n", "17", "1:30", "1e9", "nan", "sep=", "Reldue"]
PIECES += ["job", "machine", "time", "due", "level", "M1", "J1", "Total"]
SAMPLES = [text for text in SAME_SHOP.values() if isinstance(text, str)]


@st.composite
def damaged(draw):
    text = draw(
        st.sampled_from(
            [
                *SAMPLES,
                "2 2\n0 1 1 2\n0 3 1 4\nReldue\n-1 5 -1 1\n-1 6 -1 2\n",
                '{"times": [[1, 2]], "due": [3]}',
            ]
        )
    )
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = (
            text[:at] + draw(st.sampled_from(["", *PIECES])) + text[at + draw(st.integers(0, 12)) :]
        )
    return text.encode()


@settings(
    max_examples=2500,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    st.binary(max_size=40)
    | damaged()
    | st.lists(st.sampled_from(PIECES)).map("".join).map(str.encode),
    st.sampled_from(
        [
            {},
            {},
            {"rows": "machines"},
            {"header": True},
            {"missing": "skip"},
            {"job_data": "shop.csv"},
            {"setups": "shop.csv"},
        ]
    ),
)
def test_any_bytes_give_an_instance_or_an_input_error(read, content, options):
    try:
        assert read(content, **options).instance.n_jobs > 0
    except InputError as error:
        assert str(error).startswith("shop.csv: ")
