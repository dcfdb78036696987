"""The `try:` line of a refusal: a command that has been tried, and gives no warning."""

import argparse
import shlex
import warnings
from collections.abc import Callable
from typing import TypeVar

from treeflow.errors import InvalidInput
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.reading import Reading
from treeflow.solving import solve

_MOST_ROUNDS = 4  # one flag may bring out the need for another
_SECONDS_TO_SOLVE = 10  # after which the advice must be sound whatever the answer

Found = TypeVar("Found")
Reader = Callable[[argparse.Namespace, Account], tuple[Reading, Found]]


def read_or_advise(read: Reader[Found], arguments: argparse.Namespace) -> tuple[Reading, Found]:
    account = Account()
    try:
        return read(arguments, account)
    except InvalidInput as error:
        with warnings.catch_warnings(action="ignore"):
            words = _tried_command(read, arguments, account)
        if not words:
            raise
        raise type(error)(f"{error}\ntry: {shlex.join(['treeflow', *words])}") from None


def _tried_command(
    read: Reader[Found], arguments: argparse.Namespace, account: Account
) -> list[str]:
    words = list(arguments.words)
    for _ in range(_MOST_ROUNDS):
        if not account.flags:
            break
        for flag, value in dict.fromkeys(account.flags):
            words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
        trial, unknown = arguments.parser.parse_known_args(words)
        if unknown:
            break
        try:
            reading, _ = read(trial, account := Account())
        except InvalidInput:
            continue
        if reading.account.warnings:
            break
        solution = solve(reading.instance, time_limit=_SECONDS_TO_SOLVE)
        if not list(reading.cautions(None if solution.status == "time_limit" else solution)):
            return words
    return []
