"""The solver under test, as the user names it."""

import argparse
import os
import shlex
from dataclasses import dataclass, field, fields
from decimal import Decimal, InvalidOperation

from treeflow.cli.options import positive, seconds
from treeflow_spec.support import Support

DEFAULT_TIMEOUT = 10.0


@dataclass(frozen=True)
class Subject:
    solver: str = "fast"  # a registered name or module:function, unless there is a command
    command: str | None = None
    support: Support = field(default_factory=Support)
    timeout: float = DEFAULT_TIMEOUT
    isolated: bool = True  # in a process of its own

    @property
    def name(self) -> str:
        return self.command or self.solver

    def replay_command(self, path: str | os.PathLike[str], *more: str | os.PathLike[str]) -> str:
        words = ["--command", self.command] if self.command else ["--solver", self.solver]
        if self.timeout != DEFAULT_TIMEOUT:
            words += ["--timeout", f"{self.timeout:g}"]
        paths = [os.fspath(each) for each in (path, *more)]
        return shlex.join(["treeflow", "verify", *words, "--replay", *paths])


def add_subject_flags(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--solver", default="fast", metavar="S", help="a name or module:function (default: fast)"
    )
    which.add_argument(
        "--command", metavar="PROG", help="a program that speaks the solver protocol"
    )
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=DEFAULT_TIMEOUT,
        metavar="SECONDS",
        help="for a small instance, and as much again for each 100 variables (default: 10)",
    )
    group = parser.add_argument_group("what the solver does not support; such checks are skipped")
    group.add_argument("--max-products", type=positive, metavar="N")
    group.add_argument("--max-nodes", type=positive, metavar="N")
    group.add_argument("--integers-only", action="store_true")
    group.add_argument(
        "--max-number", type=_number, metavar="X", help="the size of any bound or cost"
    )
    group.add_argument(
        "--max-digits", type=positive, metavar="N", help="of numbers, in whole units"
    )


def subject_from(arguments: argparse.Namespace) -> Subject:
    support = Support(**{f.name: getattr(arguments, f.name, f.default) for f in fields(Support)})
    solver = arguments.solver if arguments.command is None else ""
    return Subject(solver, arguments.command, support, arguments.timeout)


def _number(text: str) -> Decimal:
    try:
        if (number := Decimal(text)) >= 0:
            return number
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of at least 0")
