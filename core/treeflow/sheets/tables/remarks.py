"""Text that no reader used, and that may yet state a rule: a note, a status, a term of sale.

Words only ever raise a warning here. None of them changes the reading.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache

from treeflow.errors import quoted
from treeflow.sheets.tables.faults import some, spelled
from treeflow.sheets.tables.grid import Grid, is_blank
from treeflow.sheets.tables.number_text import states_limit
from treeflow.sheets.tables.vocabulary import NO, YES, plain, words_of
from treeflow.sheets.workbooks.sheet import address

_USUAL = 0.7  # if this share of the rows has one text, the others are exceptions
PHRASE, SENTENCE = 3, 5  # words; a label has fewer than the one, and a title than the other
_LONGEST = 1000  # characters that are looked at
_OUT = (
    r"closed|closure|shut\w*|cancel\w*|discontinued|suspended|unavailable|inactive|exclud\w*|"
    r"banned|blocked|blacklisted|embargo\w*|forbidden|prohibited|restricted|on hold|offline|"
    r"out of|sold out|down for|is down|broken|retired|withdrawn|obsolete|expired|removed|deleted|"
    r"delisted|sick|absent|dropped|rejected|paused|ignore|on (?:leave|strike|holiday)|no longer|"
    r"maintenance|repairs?|stopped|away|not \w+|закрыт\w*|отмен\w+|снят\w*|запре\w+|исключ\w+"
)
_RULE = re.compile(
    rf"\b(?:{_OUT}|must|cannot|can t|don t|never|only|unless|either|at (?:most|least)|exactly|"
    r"ha(?:s|ve) to|(?:more|less|fewer) than|exceed\w*|half|a third|twice|no \w+ (?:may|can)|"
    r"all or nothing|shared|single sourc\w+|one (?:supplier|source|warehouse|plant|depot)|"
    r"whole \w+s|full (?:trucks?|truckloads?|loads?|pallets?)|discount\w*|"
    r"(?:multiples?|cases|packs|boxes|batches|lots|steps) of|"
    r"должн\w+|нельзя|только|не (?:более|менее|может|работает))\b"
)
_LEGEND = re.compile(r"\b(?:blanks?|empty|dash(?:es)?|x|n/a|пуст\w+|прочерк)\b|[-–—]['\"”]? ?=")
_CREDIT = re.compile(
    r"^(?:sources?|data from|author|prepared|compiled|created|(?:last )?(?:updated|saved|modified)|"
    r"checked|approved|exported|generated|printed|version|date|page|contact|end of|источник|"
    r"составил\w*|исполнитель|утвер\w+|дата)\b|\bconfidential\b"
)
_MARKED = re.compile(
    rf"(?:[(\[*]| [-–—] )\W{{0,3}}(?:{_OUT})\b|[<>≤≥]=? ?[$€£]?\d|"
    r"(?:(?:\( ?|[,-] )(?:max|min|cap|limit)\w*|\b(?:up to|first|next|above|over))\W{1,3}\d",
    re.IGNORECASE,
)
_OTHER_GOAL = {
    "min": re.compile(r"maximi[sz]|(?:high|larg|bigg)\w+ (?:\w+ ){0,2}(?:better|best)|максимиз"),
    "max": re.compile(
        r"minimi[sz]|(?:low|small)\w+ (?:\w+ ){0,2}(?:better|best)|\b1 (?:is )?(?:best|first|most)|"
        r"минимиз"
    ),
}
_STATE = re.compile(
    r"status|activ|availab|eligib|approv|includ|exclud|currenc|^(units?|uom|basis)$|статус|валют"
)
# The values of a column that says what the number beside it is.
_KINDS = re.compile(r"(?:min|max)(?:imum)?|[<>≤≥]=?|=|exact|fixed|buy|sell|cost|income|per \w+")


@lru_cache(maxsize=4096)
def states_rule(text: str, sense: str) -> bool:
    return any(_RULE.search(x) or _OTHER_GOAL[sense].search(x) for x in _clauses(text))


def is_statement(text: str, least: int) -> bool:
    """Whether it has so many words, and says more than who made the table."""
    is_long = any(len(words.split()) >= least or "=" in text[2:] for words in _clauses(text))
    return is_long and not _CREDIT.search(words_of(text[:_LONGEST]))


def _clauses(text: str) -> list[str]:
    """The words of each, but for a legend, such as "blank = not served"."""
    clauses = re.split(r"[.;]\s", plain(text[:_LONGEST]))
    return [words_of(clause) for clause in clauses if not _LEGEND.search(clause)]


def marked_names(names: Iterable[str]) -> Iterator[str]:
    """About names such as "Hull (closed)" and "Dairy (max 700)"."""
    if marked := sorted({x for x in names if not x.isalnum() and _MARKED.search(x[:_LONGEST])}):
        yield f"a name sets no limit, whatever it says: {some(marked)}; give the limit in a cell"


def speaks_of(text: str, names: Collection[str]) -> bool:
    """Whether a sentence mentions one of the names, which are given by `words_of`."""
    words = words_of(text[:_LONGEST]).split()
    phrases = (" ".join(words[at : at + n]) for at in range(len(words)) for n in (1, 2, 3))
    return len(words) >= SENTENCE and any(len(x) > 1 and x in names for x in phrases)


def column_doubt(grid: Grid, heading: str, column: int, rows: Sequence[int], sense: str) -> str:
    """About a column of text beside numbers that are used, if it may say which count, or how."""
    cells = (grid.sheet.get(row, column) for row in rows)
    texts = ["" if is_blank(cell) else str(cell).strip() for cell in cells]
    counts, skip = Counter(texts), spelled("--skip", heading)
    if len(counts) > 1 and _sorts_rows(heading, counts):
        return (
            f"the column {quoted(heading)} sorts the rows into {some(sorted(counts))}, but all are "
            f"planned alike; if that is meant, pass {skip}"
        )
    for text in counts:
        if states_limit(text) or states_rule(text, sense):
            place = address(rows[texts.index(text)], column)
            return f"{unread_rule(place, text)}; if it changes nothing, pass {skip}"
    return ""


def unread_rule(place: str, text: str) -> str:
    return f"{place} ({quoted(text)}) may state a rule, but is unread"


def _sorts_rows(heading: str, counts: Counter[str]) -> bool:
    words = set(map(str.casefold, counts))
    is_asked = heading.endswith("?") or _STATE.search(words_of(heading))
    is_answered = not (YES | NO).isdisjoint(words) or any(map(_KINDS.fullmatch, words))
    most, count = counts.most_common(1)[0]
    has_exceptions = count >= _USUAL * counts.total() and counts.keys() - {most, ""}
    return bool(is_asked or is_answered or has_exceptions)
