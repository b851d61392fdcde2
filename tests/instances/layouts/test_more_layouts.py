"""Sizes, titles and assignments in text files."""

import gzip

import pytest

import flowshop
from flowshop import InputError

TIMES = [[5, 9], [3, 8], [7, 4]]
ROWS, COLUMNS = "5 9\n3 8\n7 4\n", "5 3 7\n9 8 4\n"
PAIRS = "0 5 1 9\n0 3 1 8\n0 7 1 4\n"
FIRST, SECOND = "0 1 2\n3 0 4\n5 6 0\n", "0 7 8\n9 0 1\n2 3 0\n"
SETUPS = [[[0, 1, 2], [3, 0, 4], [5, 6, 0]], [[0, 7, 8], [9, 0, 1], [2, 3, 0]]]


@pytest.mark.parametrize(
    "text",
    [
        "3\n2\n" + ROWS,
        "3\n2\n" + COLUMNS,
        "3 2 4711\n" + COLUMNS,
        "3,2\n5,3,7\n9,8,4\n",
        "small one\n3 2\n" + PAIRS,
        "3 2\n1 1\n" + COLUMNS,
        "3 2\n1\n" + PAIRS,
        "jobs=3\nmachines=2\nrow1=5,3,7\nrow2=9,8,4\n",
        "M1 = 5 3 7\nM2 = 9 8 4\n",
        "/* a shop */\nnbJobs = 3;\nnbMchs = 2;\nTimes = [[5, 9],\n [3,\n 8], [7, 4]];",
        "% a shop\nn = 3; m = 2;\nd = [| 5, 9 | 3, 8 | 7, 4 |];",
        "n = 3;\nm = 2;\np = array2d(1..n, 1..m, [5, 9, 3, 8, 7, 4]);",
        "n=3\nm=2\n" + ROWS,
        gzip.compress(("3 2\n" + PAIRS).encode(), mtime=0),
    ],
)
def test_the_same_shop(read, text):
    assert read(text).instance.times.tolist() == TIMES


@pytest.mark.parametrize(
    ("text", "field", "expected"),
    [
        ("3\n2\n20 30 25\n" + ROWS, "due", [20, 30, 25]),
        ("3\n2\n8736\n0\n20\n5 9\n1\n30\n3 8\n2\n25\n7 4\n", "due", [20, 30, 25]),
        ("n=3;m=2;p=[[5,9],[3,8],[7,4]];d=[20,30,25];", "due", [20, 30, 25]),
        ("3\n2\n" + ROWS + FIRST + SECOND, "setups", SETUPS),
        (f"3 2\n{PAIRS}SSD\nM0\n{FIRST}M1\n{SECOND}", "setups", SETUPS),
        (f"jobs = 3\nmachines = 2\np =\n{ROWS}setup_time =\n{FIRST}{SECOND}", "setups", SETUPS),
    ],
)
def test_further_fields(read, text, field, expected):
    instance = read(text).instance
    assert (instance.times.tolist(), getattr(instance, field).tolist()) == (TIMES, expected)


def test_the_order_of_the_size_is_a_guess_that_rows_changes(read):
    assert "jobs first" in read("2 3\n" + COLUMNS).guesses[0]
    reading = read("2 3\n" + COLUMNS, rows="machines")
    assert (reading.instance.times.tolist(), reading.guesses) == (TIMES, ())


@pytest.mark.parametrize("name", ["ta001", "ta021"])
@pytest.mark.parametrize("turn", [False, True])
@pytest.mark.parametrize("size", ["{n} {m}\n", "{m} {n}\n", ""])
def test_a_benchmark_is_recognised_either_way_round(read, name, turn, size):
    times = flowshop.read(name).times
    rows = "".join(" ".join(map(str, row)) + "\n" for row in (times.T if turn else times))
    reading = read(size.format(n=len(times), m=len(times.T)) + rows)
    assert (reading.instance.times.tolist(), reading.guesses) == (times.tolist(), ())


def test_a_first_line_that_fits_both_ways_is_told(read):
    body = "4 9 6 7 2\n7 2 5 1 9\n"
    sized, table = read("5 2 977 40 30\n" + body), read("5 2 7 4 3\n" + body)
    assert (sized.instance.n_jobs, table.instance.n_jobs) == (5, 3)
    assert "--no-header" in str(sized) and "--header" in str(table)
    assert read("5 2 977 40 30\n" + body, header=False).instance.n_jobs == 3
    assert read("5 2 7 4 3\n" + body, header=True).instance.n_jobs == 5


def test_several_instances_with_answers(read):
    text = f"a:\n3 2\n{ROWS}\nbest:\n26\n2 1 3\n\nb:\n1 3\n4 5 6\n"
    with pytest.raises(InputError, match="holds 2 instances"):
        read(text)
    with pytest.warns(UserWarning, match="jobs first"):
        assert flowshop.read("shop.csv:a").times.tolist() == TIMES
    assert flowshop.read("shop.csv:2", rows="jobs").times.tolist() == [[4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2\n2\n2 3\n5 9\n3 8\n", "two layouts fit"),
        ("3 2\n0\n" + PAIRS, "no number of factories"),
        ("88888888 88888888\n1 2\n", "size line.*--no-header"),
        ("<shop><p>5</p></shop>", "XML"),
        (f"Times:\n{ROWS}\nSetups:\n{FIRST}", "second section.*'Setups:'"),
        (f"3 2\n{PAIRS}Due\n1 2 3\n", "second section.*'Due'"),
        ("3\n2\n" + ROWS + FIRST, "truncated after 3 of 6 rows of setups"),
        (f"3 2\n{PAIRS}SSD\nM1\n{FIRST}M0\n{SECOND}", "not numbered in order"),
        ("n=2;m=2;p=[[1,2],[3,4]];route=[[0,1],[1,0]];", "'route'.*not known"),
        ("n=3;m=2;p=[[1,2],[3,4]];", "no matrix of 3 jobs and 2 machines"),
        (gzip.compress(ROWS.encode(), mtime=0)[:-6], "gzip file is damaged"),
        pytest.param(gzip.compress(b" " * 33_000_000, mtime=0), "too large", id="bomb"),
    ],
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
