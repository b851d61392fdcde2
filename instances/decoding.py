"""Text from bytes, in the encodings that people's programs save."""

import codecs
import re

from flowshop.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: Those in which Windows saves text, one for each script. Rarer ones would often win by chance.
_CODE_PAGES = (
    "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp874", "cp932",
    "cp949", "gb18030", "big5hkscs",
)  # fmt: skip
#: A text whose only letters beyond ASCII are these: the common Chinese characters of GB 2312.
_COMMON_CHINESE = re.compile(rb"(?:[\x00-\x7f]++|[\xb0-\xd7][\xa1-\xfe])*+")
#: Up to this many bytes beyond ASCII are too few for a statistical test.
_FEW_BYTES = 12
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
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    if _decodes(content, "utf-8"):
        return "utf-8"
    lenient = content[:200_000].decode(errors="replace")
    if len(re.findall("[\xc0-\xff]", lenient)) > 2 * lenient.count("\ufffd"):
        return "utf-8"  # with a stray byte, which is refused
    return _code_page(content)


def _code_page(content: bytes) -> str:
    import chardet

    # Only the lines with names tell, and many lines of numbers would drown them out.
    named = b"\n".join(line for line in content.split(b"\n") if not line.isascii())
    is_short = len(re.findall(rb"[\x80-\xff]", named[:10_000])) <= _FEW_BYTES
    if is_short and _COMMON_CHINESE.fullmatch(named):
        return "gb18030"
    candidates = chardet.detect_all(named, ignore_threshold=True, include_encodings=_CODE_PAGES)
    for candidate in candidates:
        if candidate["encoding"] and _decodes(content, candidate["encoding"]):
            return codecs.lookup(candidate["encoding"]).name
    return "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
