import pytest

from flowshop import InputError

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
