"""Which kind of text a file is. What is none of these is a table."""

import re
from functools import partial
from typing import NamedTuple

from flowshop.core.errors import InputError
from flowshop.instances.layouts.assignments import assigned_instance, assignments_in
from flowshop.instances.layouts.building import build
from flowshop.instances.layouts.collections import (
    or_library_contents,
    taillard_contents,
    titled_contents,
)
from flowshop.instances.layouts.lines import lines_of, span_of
from flowshop.instances.layouts.sized import Sized
from flowshop.instances.reading import Contents, ReadOptions

#: A line that could be a size, or the first half of one.
_SIZE_LINE = re.compile(r"(?m)^[ \t]*[0-9]+([ \t]+[0-9]+){0,4}[ \t]*$")
#: A size line must lie within this many characters of the start.
_OPENING = 20_000


class Detected(NamedTuple):
    """The instances of a text in a known layout. Without any, it is a table."""

    contents: Contents | None
    guess: str | None = None  # for a table that a layout fits too


def detect(text: str, name: str, options: ReadOptions) -> Detected:
    """Try the layouts on a text."""
    if re.match(r"\s*<[?!A-Za-z]", text):
        raise InputError("it is XML or HTML, which is not read. Save it as a table or as JSON")
    if re.search(r"(?im)^[ \t]*number of jobs, number of machines", text):
        return Detected(taillard_contents(lines_of(text), name, options))
    if re.search(r"(?m)^[ \t]*instance[ \t]+\S+[ \t]*$", text) and "+++" in text:
        return Detected(or_library_contents(lines_of(text), options))
    if (found := assignments_in(text)) is not None:
        return Detected({name: partial(assigned_instance, found, name, options)})
    if options.header is False:
        return Detected(None)
    if _is_delimited_with_size(text):
        text = re.sub("[,;]", " ", text)
    if not _SIZE_LINE.search(text[:_OPENING]):
        return Detected(None)
    lines = lines_of(text)
    if (sized := Sized.of(lines)) is None:
        return Detected(titled_contents(lines, name, options))
    if sized.looks_sized or (options.header and sized.fits):
        return Detected({name: partial(build, sized, name, options)})
    place = span_of(sized.size)
    if sized.fits:
        return Detected(
            None, f"{place} could be the size, but is taken as times (--header to change)"
        )
    if len(sized.size[0].words) == 2 and options.header is None:
        doubt = f"{place} does not fit the rest as a size, and is taken as a job"
        return Detected(None, f"{doubt} (--no-header to confirm)")
    return Detected(None)


def _is_delimited_with_size(text: str) -> bool:
    """Such as `5,3` above rows of three or more whole numbers."""
    opening = re.match(r"\s*[0-9]+ *([,;]) *[0-9]+ *\n\s*[0-9]+( *\1 *[0-9]+){2}", text)
    return opening is not None and not re.search(rf"[^0-9\s{opening[1]}]", text)
