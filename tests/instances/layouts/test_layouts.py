import pytest

import flowshop
from flowshop import InputError
from flowshop.instances.sets.taillard import seeds

TIMES = [[5, 9], [3, 0], [7, 4]]
HEADER = "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
TAILLARD = HEADER + "  3  2  12345  20  19\nprocessing times :\n 5 3 7\n 9 0 4\n"
PAIRS = "3 2\n0 5 1 9\n0 3 1 0\n0 7 1 4\n"
OR_LIBRARY = (
    f"Two shops.\n\n +++++\n instance one\n +++++\n A 3x2 shop\n{PAIRS}"
    " +++++\n instance reC2\n +++++\n Another\n1 2\n0 8 1 6\n +++++\n END OF DATA\n"
)
RELDUE = "3 2\n1 5 2 9\n1 3 2 0\n1 7 2 4\nReldue\n-1 10 -1 2\n-1\t20\t-1\t1\n-1 30 -1 3\nLB 19\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, selector="", **options):
        (tmp_path / "shop.txt").write_bytes(text.encode())
        return flowshop.read(f"{tmp_path / 'shop.txt'}{selector}", **options)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        TAILLARD,
        PAIRS,
        PAIRS.replace("\n", "\r\n"),
        RELDUE,
        "3 2\n5 9\n3 0\n7 4\n",
        "# a comment\n3 2\n\n5 3 7\n9 0 4",
        "3 2 873654221 20 19\n5 3 7\n9 0 4",
        '{"times": [[5, 9], [3, 0], [7, 4]]}',
    ],
)
def test_layouts_are_told_by_their_content(read, text):
    assert read(text).times.tolist() == TIMES


def test_reldue_gives_due_dates_and_weights(read):
    instance = read(RELDUE)
    assert (instance.due.tolist(), instance.weights.tolist()) == ([10, 20, 30], [2, 1, 3])


def test_one_of_several_instances(read):
    assert read(OR_LIBRARY, ":one").times.tolist() == TIMES
    assert read(OR_LIBRARY, ":2") == read(OR_LIBRARY, ":rec2")
    assert read(TAILLARD + TAILLARD.replace(" 5 3", " 1 3"), ":2").times[0, 0] == 1
    for selector, cause in (("", "holds 2 instances"), (":3", "no instance 3"), (":on", "'one'")):
        with pytest.raises(InputError, match=cause):
            read(OR_LIBRARY, selector)


def test_a_square_matrix_is_taken_as_taillards_and_says_so(read):
    with pytest.warns(UserWarning, match="square"):
        assert read("2 2\n1 2\n3 4").times.tolist() == [[1, 3], [2, 4]]
    assert read("2 2\n1 2\n3 4", rows="jobs").times.tolist() == [[1, 2], [3, 4]]


def test_levels_repeat_a_table(read):
    assert read(PAIRS, levels=2).times.tolist() == [TIMES, TIMES]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (PAIRS[:-8], "truncated after 2 of 3"),
        (PAIRS[:-3], "line 4: 3 numbers"),
        (PAIRS + "0 1 1 1", "line 5: more rows"),
        (PAIRS.replace("0 3 1 0", "1 3 0 0"), "line 3: .* job-shop"),
        (PAIRS.replace("7", "-7"), "line 4, number 2: -7 is negative"),
        (PAIRS.replace("7", "x"), "'x' is not a number"),
        (TAILLARD[:-7], "truncated"),
        (RELDUE.replace("-1 30 -1 3\n", ""), "truncated"),
        ("1000000000 1000000000\n1 2 3", "too many jobs"),
        ('{"times": [[1]], "wieghts": [1]}', "Did you mean 'weights'"),
        ('{"times": [[1]], "times": [[2]]}', "duplicate key"),
        ('{"format": 4, "times": [[1]]}', "format 4"),
        ('{"times": [[1], ', "truncated"),
        ('{"times": [[NaN]]}', "not a finite number"),
        ('{"times": [[1.00000000000000000001]]}', "decimals"),
        ('{"times": [[1e-400]]}', "decimals"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_bad_files_name_the_file_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=f"shop.txt.*{cause}"):
        read(text)


def test_taillard_by_name():
    assert len(seeds()) == 120
    assert flowshop.read("ta001").times[:4, 0].tolist() == [54, 83, 15, 71]
    assert flowshop.read("Ta120").times.shape == (500, 20)
    with pytest.raises(InputError, match="ta001 to ta120"):
        flowshop.read("ta121")


def test_best_known_values_go_by_content():
    assert all(flowshop.best_known(flowshop.read(name)) for name in seeds())
    instance = flowshop.read("ta001")
    assert flowshop.best_known(instance.replace(name="other"), "flowtime") == 14033
    assert flowshop.best_known(instance.replace(buffer="no-wait")) == 1486
    assert flowshop.best_known(instance.replace(times=instance.times + 1)) is None
    assert flowshop.best_known(flowshop.read("ta001", levels=2)) is None
