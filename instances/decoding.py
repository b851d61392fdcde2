"""Text from bytes, in the encodings that people's programs save."""

import codecs
import re

from flowshop.core.errors import InputError
from flowshop.instances.code_pages import code_page, decodes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with Unix line ends, and the encoding it was in."""
    encoding = encoding or _detect(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not valid {encoding}. Name the --encoding") from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"it is neither text nor a workbook: line {line} has a control character")
    if not text.strip():
        raise InputError("the file is empty")
    return text, encoding


def _detect(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:4096]
    if sample.count(0) > len(sample) // 5 and b"\0\0\0" not in sample:
        if sample[1::2].count(0) > sample[::2].count(0):
            return "utf-16-le"
        return "utf-16-be"
    if decodes(content, "utf-8"):
        return "utf-8"
    lenient = content[:200_000].decode(errors="replace")
    if len(re.findall("[\xc0-\xff]", lenient)) > 2 * lenient.count("\ufffd"):
        return "utf-8"  # with a stray byte, which is refused
    return code_page(content)
