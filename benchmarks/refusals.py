"""How quickly, and in how little memory, files past the limits are refused."""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from argparse import Namespace
from pathlib import Path

import openpyxl
from common import heading, main, row


def packed_spaces(megabytes: int) -> bytes:
    content = io.BytesIO()
    archive = zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/worksheets/sheet1.xml", "w", force_zip64=True) as sheet:
        for _ in range(megabytes):
            sheet.write(b" " * 10**6)
    return content.getvalue()


def far_corner() -> bytes:
    book = openpyxl.Workbook()
    content = io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    return content.getvalue()


FILES = {
    "A header that claims a billion jobs": lambda: b"1000000000 20\n1 2 3\n",
    "A file of 100 MB": lambda: b"1," * 50_000_000,
    "15 million cells": lambda: (b"1," * 99 + b"1\n") * 150_000,
    "60,000 jobs": lambda: b"5,7,3,8,2\n" * 60_000,
    "A million jobs": lambda: b"5,7\n" * 1_000_000,
    "Two million operations": lambda: (b"1," * 99 + b"1\n") * 20_000,
    "Five million operations in JSON": lambda: (
        b"[" + (b"[" + b"1," * 99 + b"1],") * 50_000 + b"[1]]"
    ),
    "JSON nested a million deep": lambda: b"[" * 1_000_000,
    "A workbook that unpacks to 2 GB": lambda: packed_spaces(2000),
    "A workbook with a cell in the far corner": far_corner,
}


def refusals(_: Namespace) -> None:
    """The whole process of `flowshop solve`. Targets: 2 s and 500 MB."""
    heading("File", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for label, content in FILES.items():
            Path(folder, "shop").write_bytes(content())
            command = [sys.executable, "-m", "flowshop", "solve", "shop"]
            began = time.perf_counter()
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            assert os.waitstatus_to_exitcode(status) == 2, label
            row(label, time.perf_counter() - began, usage.ru_maxrss // 1024)


if __name__ == "__main__":
    main(__doc__, {"refusals": refusals})
