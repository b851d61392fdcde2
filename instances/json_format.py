"""Instance files in JSON."""

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.limits import MAX_JSON_LISTS, MAX_JSON_VALUES
from flowshop.core.shop.shop import FIELDS, FORMAT, Shop
from flowshop.instances.tables.headings import role_of

_KEYS = ("format", *FIELDS)
#: A number that a float might not hold exactly.
_LONG_NUMBER = re.compile(r"\.[0-9]{7}|[0-9]{9}\.|[0-9][eE]")


def parse_json(text: str) -> Any:
    """A JSON document, with no number rounded and no key repeated."""
    if text.count(",") > MAX_JSON_VALUES or text.count("[") + text.count("{") > MAX_JSON_LISTS:
        raise InputError(
            f"too much JSON: the limits are {MAX_JSON_VALUES:,} values and {MAX_JSON_LISTS:,} lists"
        )
    exact = ("." in text and _LONG_NUMBER.search(text)) or "e-" in text.lower()
    try:
        return json.loads(text, parse_float=Decimal if exact else float, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        if error.pos >= len(text.rstrip()):
            cut = " The file seems truncated."
        else:
            cut = ""
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: invalid JSON ({error.msg}).{cut}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply: an instance has four levels") from None
    except InputError:
        raise
    except (ValueError, InvalidOperation):
        raise InputError("a number in the JSON is too large") from None


def check_format(document: dict[str, Any], newest: int) -> None:
    """Refuse a document of a format that this version does not know."""
    version = document.get("format", 1)
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(
            f"format {shown(version)} is not supported: this version of flowshop reads up to "
            f"format {newest}"
        )


def records_in(document: object) -> list[dict[str, Any]] | None:
    """The rows of a table, if the document is a list of objects, one for each job or operation.

    A job's times may stand under "times", in a list or by machine.
    """
    if not isinstance(document, list) or not document or not isinstance(document[0], dict):
        return None
    records = []
    for place, entry in enumerate(document, 1):
        record = _flat(entry) if isinstance(entry, dict) else None
        if record is None or any(isinstance(value, list | dict) for value in record.values()):
            raise InputError(
                f"its layout is not known: entry {place} of the list is no job or operation. One "
                'shop works as {"times": [[5, 9], [7, 3]]}, or as '
                '[{"job": "A", "Cut": 5, "Drill": 9}, {"job": "B", "Cut": 7, "Drill": 3}]'
            )
        records.append(record)
    return records


def _flat(entry: dict[str, Any]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in entry.items():
        if isinstance(value, list) and role_of(key) == "time":
            record |= {f"M{k}": time for k, time in enumerate(value, 1)}
        elif isinstance(value, dict) and role_of(key) == "time":
            record |= value
        else:
            record[key] = value
    return record


def instance_from(document: Any, name: str) -> Shop:
    """The instance that a JSON document describes, called `name` unless it says otherwise."""
    if isinstance(document, list):
        document = {"times": document}
    check_format(document, FORMAT)
    if "sequence" in document and "times" not in document:
        raise InputError("this is a result, not an instance")
    for key in document:
        require_choice("key", key, _KEYS)
    if document.get("times") is None:
        raise InputError('the key "times" is missing')
    given = {key: value for key, value in document.items() if value is not None and key != "format"}
    return Shop(**({"name": name} | given))


def instance_text(instance: Shop) -> str:
    """An instance file, one key to a line."""
    entries = instance.to_dict().items()
    lines = (f'"{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in entries)
    return "{" + ",\n ".join(lines) + "}\n"


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"duplicate key {shown(key)}")
        document[key] = value
    return document
