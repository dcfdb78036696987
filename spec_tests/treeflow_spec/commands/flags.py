"""The flags that name a solver and say what it supports, and their defaults in pyproject.toml."""

import argparse
import sys
import tomllib
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from treeflow.cli.options import positive, seconds
from treeflow.errors import InvalidInput, located, printable, quoted, suggestion
from treeflow_spec.running.subject import DEFAULT_TIMEOUT, Subject
from treeflow_spec.support import LACKS, Support


def _number(text: str) -> Decimal:
    try:
        if (number := Decimal(text)) >= 0:
            return number
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of at least 0")


def _switch(about: str) -> dict[str, Any]:
    return {"action": argparse.BooleanOptionalAction, "help": about}


def _valued(kind: Any, metavar: str, about: str) -> dict[str, Any]:
    return {"type": kind, "metavar": metavar, "help": about}


_WHICH = {
    "solver": _valued(str, "S", "a name or module:function (default: fast)"),
    "command": _valued(str, "PROG", "a program that speaks the solver protocol"),
}
_ABOUT = {
    "tolerance": _valued(_number, "X", "it works in floating point: judge to X, such as 1e-6"),
    "lacks": _valued(str, "A,B", f"it does not handle some of: {', '.join(LACKS)}"),
    "once": _switch("it solves one instance and exits; {instance} and {solution} stand for files"),
    "send": _valued(str, "FORMAT", "json, or dimacs for any minimum-cost flow program"),
    "pairs": _switch("it also reads JSON format 2, which lists pairs"),
    "penalties": _switch("it also reads JSON format 3, with penalties and steps"),
    "max-products": _valued(positive, "N", "skip instances with more"),
    "max-nodes": _valued(positive, "N", "skip instances with more"),
    "integers-only": _switch("skip instances with a fraction"),
    "max-number": _valued(_number, "X", "the size of any bound or cost"),
    "max-digits": _valued(positive, "N", "of numbers, in whole units"),
    "timeout": _valued(
        seconds,
        "SECONDS",
        "for a small instance, and as much again for each 100 variables (default: 10)",
    ),
}
_FLAGS = _WHICH | _ABOUT


def add_subject_flags(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    for name, options in _WHICH.items():
        which.add_argument(f"--{name}", **options)
    add_support_flags(parser, "These, and --solver or --command, may stand in [tool.treeflow].")


def add_support_flags(parser: argparse.ArgumentParser, remark: str) -> None:
    about = parser.add_argument_group("about the solver", remark)
    for name, options in _ABOUT.items():
        about.add_argument(f"--{name}", **options)


def subject_from(arguments: argparse.Namespace) -> Subject:
    """A flag overrides the setting of the same name."""
    names = (name.replace("-", "_") for name in _FLAGS)
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    settings = _settings()
    if given.keys() & _WHICH.keys():
        settings = {name: value for name, value in settings.items() if name not in _WHICH}
    subject = _subject(settings | given)
    if arguments.once and subject.command is None:
        raise InvalidInput("--once is for a program; name it with --command")
    if subject.support.send == "dimacs" and subject.command is None:
        raise InvalidInput("--send dimacs is for a program; name it with --command")
    return subject


def _subject(values: dict[str, Any]) -> Subject:
    support = Support(**{f.name: values[f.name] for f in fields(Support) if f.name in values})
    solver = "" if "command" in values else values.get("solver", "fast")
    return Subject(solver, values.get("command"), support, values.get("timeout", DEFAULT_TIMEOUT))


def _settings() -> dict[str, Any]:
    """[tool.treeflow] of the nearest pyproject.toml, in this folder or above it."""
    files = (folder / "pyproject.toml" for folder in (Path.cwd(), *Path.cwd().parents))
    path = next(filter(Path.is_file, files), None)
    if path is None or b"treeflow" not in (content := path.read_bytes()):
        return {}
    with located(path):
        try:
            tools = tomllib.loads(content.decode("utf-8-sig")).get("tool")
        except ValueError as error:
            raise InvalidInput(str(error)) from None
    table = tools.get("treeflow", {}) if isinstance(tools, dict) else {}
    with located(f"{path}, [tool.treeflow]"):
        if not isinstance(table, dict):
            raise InvalidInput("it must be a table of settings")
        settings = {key.replace("-", "_"): _setting(key, value) for key, value in table.items()}
        if settings.keys() >= _WHICH.keys():
            raise InvalidInput("give a solver or a command, not both")
        _subject(settings)  # so that an error in them names the file
    if settings:
        print(printable(f"treeflow: using [tool.treeflow] of {path}"), file=sys.stderr)
    return settings


def _setting(key: str, value: object) -> object:
    if not (options := _FLAGS.get(key.replace("_", "-"))):
        raise InvalidInput(f"unknown setting {quoted(key)}{suggestion(key, _FLAGS)}")
    if key == "lacks" and isinstance(value, list):
        return value
    kind = options.get("type", bool)
    if kind in (bool, str) and not isinstance(value, kind):
        wanted = "true or false" if kind is bool else "text"
        raise InvalidInput(f"{key} is {quoted(value)}; it must be {wanted}")
    try:
        return value if kind is bool else kind(str(value))
    except argparse.ArgumentTypeError as error:
        raise InvalidInput(f"{key}: {error}") from None
