"""Oversized and damaged files."""

import io
import zipfile

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from flowshop import InputError
from table_samples import SAME_SHOP

pytestmark = pytest.mark.slow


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
