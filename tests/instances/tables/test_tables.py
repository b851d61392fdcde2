import numpy as np
import pandas as pd
import pytest

import flowshop
from flowshop import InputError
from table_samples import (
    BARE,
    BODY,
    CLEAN,
    LONG,
    SAME_SHOP,
    TIMES,
    TURNED,
    lines,
    numbered,
    with_column,
)


@pytest.mark.parametrize("kind", SAME_SHOP)
def test_files_as_people_save_them_give_the_same_shop(read, kind):
    instance = read(SAME_SHOP[kind]).instance
    assert instance.times.tolist() == TIMES
    assert instance.weights is None and instance.due is None


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ("Säge", "Fräse", "Größe")),
        ("gbk", ("车床", "钻床", "喷漆")),
        ("gbk", ("车床", "Drill", "Paint")),
        ("cp1251", ("Пила", "Сверло", "Окраска")),
        ("cp1251", ("ПИЛА", "ПЕЧЬ", "Paint")),
        ("cp1251", ("СВАРКА", "РЕЗКА", "СУШКА")),
        ("cp949", ("절단", "용접", "Paint")),
        ("cp949", ("세척", "Drill", "Paint")),
        ("cp1252", ("CORTE", "SOLDA", "INSPEÇÃO")),
        ("cp1252", ("SÄGE", "FRÄSE", "ÉTUVE")),
        ("gbk", ("雕刻", "发酵", "A线")),
        ("cp932", ("切断", "溶接", "塗装")),
        ("cp1250", ("Cięcie", "Łączenie", "Gięcie")),
    ],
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
        (with_column("Due", ["2027-01-15"] * 4), "calendar date. Say when the plan begins"),
        (with_column("Weight", [1, "", 3, 4]), "job 'B' needs its weight"),
        (with_column("Quantity", [3, 1, 4, 1]), "'Quantity'.*--column"),
        (with_column("Termijn", [30, 20, 45, 10], "Job,M1,M2,M3\n" + BODY), "'Termijn'.*--column"),
        (CLEAN.replace("Cut,Drill", "Cut (h),Drill (min)"), "one unit"),
        (CLEAN.replace("7,3", "7,1:30"), "different units"),
        ("a\tb\n1,500\t2\n", "--decimal"),
        ("a;b\n1,5;2,5\n3;5.0\n", "'5.0' is not a number with ',' as the decimal mark"),
        ("1,2,3,4\n5,6,7,9\n", "--header"),
        ("job,machine,time\nA,M1,1\nA,M2,2\nB,M2,3\nB,M1,4\n", "job-shop"),
        ("job,machine,time\nA,M1,1\nA,M2,2\nB,M2,3\n", "no row has job 'B' on machine 'M1'"),
        ("3,2,2,0,629.0\n0\n82,15\n4,95\n1\n36,32\n", "row 1 has 5 cells"),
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
    assert instance.times.tolist() == TIMES
    assert (instance.jobs[1], instance.due[1], instance.weights[1]) == ("B", 2, 3)
    assert flowshop.read(records.where(records != 3), missing="skip").times[1, 1] is None
    assert flowshop.solve(records).value == flowshop.solve(TIMES).value
