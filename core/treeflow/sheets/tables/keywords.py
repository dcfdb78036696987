"""A reader's messages name flags. For a caller in Python, these are keywords."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from treeflow.errors import InvalidInput

_KEYWORDS = {
    "column": "columns",
    "limit": "limits",
    "keep-rows": "keep_rows=True",
    "strict": "strict=True",
}
_FLAG = re.compile(
    r"""(?<![\w'"-])--(column|limit|skip|levels|across|unlisted|decimal|sheet|encoding|delimiter|keep-rows|strict)\b"""
    r"""(?:[ =]((?:'[^']*'|"'")+|[^\s;]*[^\s;,.:)]|[.,](?= )))?"""
)
# After a flag, these go on with the sentence and are not its value.
_PROSE = re.compile("or|and|is|in|if|to|may|one|names|gives|leaves|reads|picks")


def in_keywords(message: str) -> str:
    return _FLAG.sub(_as_keyword, message)


@contextmanager
def naming_keywords() -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        raise type(error)(in_keywords(str(error))) from None


def _as_keyword(found: re.Match[str]) -> str:
    flag, word = found.groups()
    keyword = _KEYWORDS.get(flag, flag)
    if found.string.startswith(":", found.end()) and not word:  # it is the place of a fault
        return keyword
    if not word or _PROSE.fullmatch(word) or "=" in keyword or word.count("'") == 1:
        return keyword + "=" * ("=" not in keyword) + f" {word}" * bool(word)
    value = shlex.split(word)[0] if word.startswith("'") else word
    key, _, rest = value.partition("=")
    return f"{keyword}={ ({key: rest} if flag in _KEYWORDS and rest else value)!r}"
