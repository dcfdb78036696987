"""Signs that valid transport tables do not say what their author meant."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from treeflow.errors import quoted
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.lookalikes import lookalikes, misspellings_note
from treeflow.sheets.tables.vocabulary import MONEY, words_of
from treeflow.sheets.transport.labels import chosen_as, has, meaning, titles
from treeflow.sheets.transport.routes import RouteEnd, RouteTable

_PAID = (
    r"costs?|suppliers?|vendors?|quot\w+|freight|ship\w*|deliver\w*|transport\w*|"
    r"\w*(постав|перевоз)\w+"
)
_MOST_LONE = 100  # names with one route, each of which takes a search through the others


def table_doubts(table: RouteTable, options: ReadOptions) -> Iterator[str]:
    routes = table.numbers[0].places
    for axis, end in enumerate(table.ends):
        partners = defaultdict(set)
        for route in routes:
            partners[route[axis]].add(route[1 - axis])
        if alike := list(_misspelt(end, partners)):
            yield misspellings_note(alike)
        if not end.series and (odd := _odd_name(list(end.names.values()))):
            yield f"{quoted(odd)} is read as one more name, though it is unlike the others"
    if _is_price_bare(table, options):
        yield (
            "a price is read as paid, and so minimised; to be sure, pass --across cost or "
            "--across profit, or for a list --column cost=HEADING or --column income=HEADING"
        )


def _misspelt(end: RouteEnd, partners: Mapping[str, set[str]]) -> Iterator[Sequence[str]]:
    """Two names that never share a partner, and look alike, are likely one."""
    keys = list(end.names)
    pairs = [(keys[one], keys[other]) for one, other in lookalikes(end.names.values())]
    lone = islice((key for key in keys if len(partners[key]) == 1), _MOST_LONE)
    pairs += [
        (key, other)
        for key in lone
        for other in keys
        if len(other) > 3 and not other[-1].isdigit() and other in key and len(partners[other]) > 1
    ]
    for one, other in dict.fromkeys(tuple(sorted(pair)) for pair in pairs):
        if partners[one].isdisjoint(partners[other]):
            yield end.names[one], end.names[other]


def _odd_name(names: list[str]) -> str:
    """Such as "Age" after "Task 1" and "Task 2", where no amounts show which names are real."""
    stems = Counter(words_of(name).rpartition(" ")[0] for name in names[:-1])
    is_series = len(stems) == 1 < stems.total() and "" not in stems
    is_odd = is_series and not words_of(names[-1]).startswith(tuple(stems))
    return names[-1] if is_odd or meaning(names[-1]).field in ("money", *MONEY) else ""


def _is_price_bare(table: RouteTable, options: ReadOptions) -> bool:
    """A price may be paid or earned, unless sellers or carriers are named."""
    label = chosen_as(table.numbers[0].label, options)
    words = " ".join([label, *titles(table.grid), *(end.heading for end in table.ends)])
    is_paid = options.across or has(_PAID, words) or table.numbers[0].field != "cost"
    return has("prices?|цен[аы]", label) and not is_paid
