"""Commands as text and as words, by the rules of the platform."""

import os
import re
import shlex
from collections.abc import Iterable

WINDOWS = os.name == "nt"
_PLAIN = re.compile(r"[\w.:/\\=+-]+")  # what neither cmd nor PowerShell gives a meaning
_PIECE = re.compile(r'(\\*)"|(\s+)|.', re.DOTALL)


def split_command(command: str) -> list[str]:
    """Raises ValueError if a quotation is left open."""
    if not WINDOWS:
        return shlex.split(command)
    words: list[list[str]] = [[]]
    in_quotes = False
    for piece in _PIECE.finditer(command):
        if piece[1] is not None:  # backslashes escape only before a quotation mark
            pairs, is_escaped = divmod(len(piece[1]), 2)
            words[-1].append("\\" * pairs + '"' * is_escaped)
            in_quotes ^= not is_escaped
        elif piece[2] and not in_quotes:
            words.append([])
        else:
            words[-1].append(piece[0])
    if in_quotes:
        raise ValueError("No closing quotation")
    return ["".join(word) for word in words if word]


def join_command(words: Iterable[str]) -> str:
    return " ".join(map(_for_windows if WINDOWS else shlex.quote, words))


def _for_windows(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    escaped = re.sub(r'(\\*)("|\Z)', lambda end: end[1] * 2 + (end[2] and '\\"'), word)
    return f'"{escaped}"'
