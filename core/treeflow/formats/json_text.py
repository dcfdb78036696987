"""JSON text to Python values, with every digit kept and no key silently dropped."""

import json
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import Any

from treeflow.base.limits import MAX_SOLUTION_DIGITS
from treeflow.errors import InvalidInput, quoted, suggestion

_NUMBER_SHAPES = bytes.maketrans(b"123456789.E+", b"0000000000e-")


def parse_document(text: str) -> dict[str, Any]:
    """The object that the text holds. A number is an int, a Decimal, or a float that spells it."""
    shapes = text.encode(errors="replace").translate(_NUMBER_SHAPES)
    hooks: dict[str, Any] = {}
    if any(shape in shapes for shape in (b"0" * 17, b"0e000", b"0e-000")):
        hooks["parse_float"] = _fraction
        if b"0" * MAX_SOLUTION_DIGITS in shapes:
            hooks["parse_int"] = Decimal  # int() is quadratic; the limit is applied later
    try:
        document = json.loads(text, **hooks)
        if not isinstance(document, dict):
            raise InvalidInput(f"expected a JSON object, not {quoted(document)}")
        if text.count(":") != _count_keys(document):  # else no key can have been repeated
            json.loads(text, object_pairs_hook=_refuse_repeats, **hooks)
    except json.JSONDecodeError as error:
        near = quoted(text[max(error.pos - 10, 0) : error.pos + 20])
        fault = error.msg.removesuffix(" at").removesuffix(" starting")  # the place stands first
        cause = f"not valid JSON near {near}: {fault}" if text.strip() else "the input is empty"
        raise InvalidInput(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise InvalidInput("the JSON is nested too deeply; the format has four levels") from None
    return document


def _fraction(text: str) -> float | Decimal:
    if repr(double := float(text)) == text:
        return double
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise InvalidInput(f"the number {quoted(text)} has too large an exponent") from None
    # One Decimal would send its whole array the slow way, so 0.00001 must count as 1e-05 does.
    return double if number == Decimal(repr(double)) else number


def _count_keys(document: dict[str, Any]) -> int:
    nodes = document.get("nodes")
    if not isinstance(nodes, list) or set(map(type, nodes)) != {dict}:
        return len(document)
    return len(document) + sum(map(len, nodes))


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> None:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        place = f"node {quoted(fields['id'])}: " if "id" in fields else ""
        for key, _ in pairs:
            if key not in fields:
                raise InvalidInput(f"{place}the field {quoted(key)} is given twice")
            del fields[key]


def refuse_unknown(fields: Iterable[str], known: tuple[str, ...], place: str = "") -> None:
    for field in fields:
        if field not in known:
            hint = suggestion(field.lower(), known) or f"; the fields are {', '.join(known)}"
            raise InvalidInput(f"{place}unknown field {quoted(field)}{hint}")


def version_of(document: dict[str, Any], formats: dict[int, str]) -> int:
    """Which of the formats the document is in: the first, if it does not say."""
    given = document.get("format", formats[1])
    for version, name in formats.items():
        if given == name:
            return version
    known = " or ".join(map(repr, formats.values()))
    raise InvalidInput(f"the format is {quoted(given)}, but this must be {known}")


def name_of(value: object) -> str | None:
    """The name that a JSON value gives: text, or a whole number as its digits."""
    if type(value) is int:
        return str(value)
    return value if isinstance(value, str) else None
