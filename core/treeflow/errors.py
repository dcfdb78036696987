"""Errors for bad input, and the pieces that their messages are made of."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InvalidInput(ValueError):
    """Bad input or usage. The message names the place and the cause."""


class InvalidInstance(InvalidInput):
    """The data does not describe an instance."""


class InvalidSolution(InvalidInput):
    """The data does not describe a solution, right or wrong."""


class ReadingWarning(UserWarning):
    """Something in the way that the input was read could change the answer."""


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    """A short, printable spelling of a value from the input."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an enormous integer, or a deep nest of lists
        return f"a huge {type(value).__name__}"
    return printable(text if len(text) <= 60 else text[:57] + "...")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message that offers the nearest choice; empty when none is near."""
    from difflib import get_close_matches
    from itertools import islice

    nearest = get_close_matches(word[:100], list(islice(choices, 10_000)), n=1, cutoff=0.5)
    return f"; did you mean {quoted(nearest[0])}?" if nearest else ""


@contextmanager
def located(place: object, kind: type[InvalidInput] | None = None) -> Iterator[None]:
    """Put a place, such as a file's name, before the message of any bad input inside."""
    try:
        yield
    except InvalidInput as error:
        raise (kind or type(error))(f"{place}: {error}") from None
