"""Names that look like misspellings of one another, found in time linear in their letters."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from treeflow.errors import quoted

_MOST_NAMED = 5
_LATIN_TWINS = str.maketrans("авекмнорстухё", "abekmhopctyxe")  # Cyrillic letters that look alike
_PIECES = re.compile(r"[^\W\d_]+|\d+")
_SHORTEST_WORD = 4  # in a shorter one, such as a shop's letter, each letter is meant
_LONGEST_WORD = 30
_LONGEST_CODE = 5  # of capitals alone, such as a ticker


def lookalikes(names: Iterable[str], groups: Iterable[object] = ()) -> Iterator[tuple[int, int]]:
    """The position of each name that differs only by slips from an earlier one, and of that one.

    A slip is case, spacing, punctuation, accents, leading zeros, or one letter in a word. Numbers
    must agree, so "Order 101" is not like "Order 102". With `groups`, one for each name, only
    names of one group are compared.
    """
    spellings: dict[str, str] = {}
    clipped: dict[str, str] = {}  # each word, and the word less one letter, with its spelling
    first: dict[object, int] = {}
    for position, (text, group) in enumerate(zip_longest(names, groups)):
        if not text.isascii():
            text = "".join(
                c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
            )
        pieces = _PIECES.findall(text)
        for piece in pieces:
            if piece not in spellings:
                spellings[piece] = _spelling(piece, clipped)
        key = tuple(map(spellings.__getitem__, pieces))
        if key and (earlier := first.setdefault((group, key), position)) != position:
            yield position, earlier


def misspellings_note(pairs: Sequence[Sequence[str]]) -> str:
    named = "; ".join(" and ".join(map(quoted, names)) for names in pairs[:_MOST_NAMED])
    more = f"; and {len(pairs) - _MOST_NAMED:,} more" * (len(pairs) > _MOST_NAMED)
    return f"names that look like a misspelling are read as different ones: {named}{more}"


def _spelling(piece: str, clipped: dict[str, str]) -> str:
    """The first word that was seen within one slip of this one."""
    if piece.isdigit():
        return piece.lstrip("0")
    word = piece.casefold().translate(_LATIN_TWINS)
    is_code = piece.isupper() and len(piece) <= _LONGEST_CODE
    if is_code or not _SHORTEST_WORD <= len(word) <= _LONGEST_WORD:
        return clipped.get(word, word) if len(word) >= _SHORTEST_WORD else word
    forms = [word, *(word[:cut] + word[cut + 1 :] for cut in range(len(word)))]
    spelling = next((clipped[form] for form in forms if form in clipped), word)
    for form in forms:
        clipped.setdefault(form, spelling)
    return spelling
