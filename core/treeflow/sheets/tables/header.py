"""Finding a table's header, and the column of each field."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from treeflow.base.limits import MAX_HEADER_COLUMNS, MAX_TABLE_COLUMNS
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.sheets.tables.grid import HEADER_ROWS, Columns, ReadOptions, is_blank, listed
from treeflow.sheets.tables.names import cell_to_name
from treeflow.sheets.tables.number_text import looks_like_number, means_none
from treeflow.sheets.tables.vocabulary import is_counter, is_demand, is_remark, parsed, plain, rank

_UNNAMED = re.compile(r"unnamed: \d+(_level_\d+)?")  # as pandas reads an empty heading
_UNIT = re.compile(r"\s?[(\[,][^(\[,]*$")
_CHOSEN = -2  # a rank better than any word's
_LONGEST_COMPOUND = 100  # characters of a heading that holds a name and a field
_EDGES = " \t_-:.,/()[]"


class Title(NamedTuple):
    """A column's heading, from one row or two."""

    parts: tuple[str, ...]
    column: int

    def __str__(self) -> str:
        return " ".join(" ".join(self.parts).split()) or f"column {self.column + 1}"

    def is_called(self, heading: str) -> bool:
        """By the whole of it or a part, with or without its unit."""
        texts = (str(self), *self.parts)
        words = (parsed(text).words for text in texts)
        return plain(heading) in {*map(plain, texts), *words, f"column {self.column + 1}"}


class Fit(NamedTuple):
    """How much a row looks like the header. Fits compare in this order."""

    is_plain: bool = False  # complete, and but for remarks only fields, under their very names
    is_complete: bool = False  # it names every field that is required
    known: int = 0  # the number of fields that it names, if more than one
    width: int = 0  # the number of its texts
    is_exact: bool = False  # it has two fields under their very names


class Header(NamedTuple):
    rows: range
    titles: list[Title]
    position: dict[str, int]  # by field
    spread: dict[str, dict[str, int]]  # by a name across the top, then by field
    rivals: dict[int, str]  # the columns that name a field as well as the one that was taken
    others: list[Title]  # the columns that are neither used nor meant to be skipped
    known_names: Collection[str]  # across the top, which are data whatever their columns hold

    @property
    def number(self) -> int:
        """Of its last row."""
        return self.rows[-1]

    def numbers_the_rows(self, title: Title) -> bool:
        """Whether a column is headed like "No.", and stands before all that are used."""
        return is_counter(str(title)) and title.column < min(self.position.values(), default=1)


def field_named(word: str, fields: Iterable[str]) -> str | None:
    """The field that a flag means: lower for min, and so on."""
    ranks = {field: found for field in fields if (found := rank(word, field)) is not None}
    return min(ranks, key=ranks.__getitem__, default=None)


def unknown_field(flag: str, word: str, fields: Collection[str]) -> InvalidInput:
    hint = suggestion(word, fields) or f"; the fields are {', '.join(fields)}"
    return InvalidInput(f"{flag}: {quoted(word)} is not a field{hint}")


class HeaderFinder:
    def __init__(self, columns: Columns, options: ReadOptions, names: Collection[str] = ()) -> None:
        """`names` are known to be names that may run across the top."""
        self._columns, self._names, self._skip = columns, names, listed(options.skip)
        self.required = columns.required
        self._of_orders = columns.required[:1] == ("order",)
        self._across = options.across and field_named(options.across, columns.numeric)
        self._chosen: dict[str, list[str]] = {}
        for word, headings in (options.columns or {}).items():
            if field := field_named(word, columns.fields):
                self._chosen.setdefault(field, []).extend(listed(headings))

    def best_row(self, rows: Iterable[Sequence[object]]) -> tuple[Fit, int]:
        """The first plain header, else the first row that names all it must, else the likeliest."""
        best, at = Fit(), 0
        for index, cells in enumerate(islice(rows, HEADER_ROWS)):
            if self._is_plain(cells):
                return self._fit(cells)._replace(is_plain=True), index
            if not best.is_complete and (fit := self._fit(cells)) > best:
                best, at = fit, index
        return best, at

    def _is_plain(self, cells: Sequence[object]) -> bool:
        fields: list[str] = []
        for text in filter(None, map(heading_text, cells[:MAX_TABLE_COLUMNS])):
            if plain(text) in self._columns.fields:
                fields.append(plain(text))
            elif not is_remark(text):
                return False
        return len(set(fields)) == len(fields) > 1 and set(fields) >= set(self._columns.required)

    def _fit(self, cells: Sequence[object]) -> Fit:
        titles = [title for title in _titles(cells[:MAX_TABLE_COLUMNS]) if title.parts]
        worded = [title for title in titles if self._chosen or not title.parts[0][0].isdigit()]
        known = {field for field in self._columns.fields if self._candidates(field, worded)}
        needed = set(self._columns.required) - {self._columns.across}
        width = sum(not looks_like_number(title.parts[0]) for title in titles)
        count = min(len(known), width) if len(known) > 1 and width > 1 else 0
        is_exact = len(known & {plain(title.parts[0]) for title in titles}) > 1
        has_corner = not width and len(titles) > 1 and titles[0].column == 1  # as a matrix has
        return Fit(False, known >= needed and count > 0, count, width + has_corner, is_exact)

    def header(self, rows: Mapping[int, Sequence[object]]) -> Header:
        fit, index = self.best_row(rows.values())
        if not fit.width:
            raise InvalidInput(
                f"no header row in the first {HEADER_ROWS} rows; "
                f"the columns are {', '.join(self._columns.fields)}"
            )
        number = next(islice(rows, index, None))
        above, cells, below = (rows.get(number + step, ()) for step in (-1, 0, 1))
        if max(map(len, (above, cells, below))) > MAX_HEADER_COLUMNS:
            raise InvalidInput(f"row {number} is above the limit of {MAX_HEADER_COLUMNS:,} columns")
        above = () if fit.is_plain else above
        for upper, lower, last in (cells, below, number + 1), (above, cells, number):
            if self._completes(upper := self._without_caption(upper, lower), lower):
                return self._assigned(range(last - 1, last + 1), _titles(lower, upper))
        alone = self._assigned(range(number, number + 1), _titles(cells))
        # What stands over a column of names is the table's title.
        named = {
            alone.position[field] for field in self._columns.name_fields if field in alone.position
        }
        over = [None if column in named else cell for column, cell in enumerate(above)]
        joined = self._assigned(range(number - 1, number + 1), _titles(cells, over))
        return joined if len(joined.spread) > len(alone.spread) else alone

    def _without_caption(self, upper: Sequence[object], lower: Sequence[object]) -> list[object]:
        """A word such as "Orders", over several names across the top, gives way to those names."""
        cells, field = [*upper, *[None] * (len(lower) - len(upper))], self._columns.across
        under = [title for title in _titles(lower, upper) if len(title.parts) > 1]
        spans = Counter(title.parts[0] for title in under)
        for (caption, *_), column in under:
            if field and spans[caption] > 1 and rank(caption, field) is not None:
                cells[column] = lower[column]
        return cells

    def _completes(self, upper: Sequence[object], lower: Sequence[object]) -> bool:
        """Whether two rows are one header: the lower has words, but none under a name's heading."""
        titles = _titles(upper)
        named = {
            title.column for f in self._columns.name_fields for title in self._candidates(f, titles)
        }
        words = {title.column: title.parts[0] for title in _titles(lower) if title.parts}
        if not named or not words or named & words.keys():
            return False
        # Where each has a heading to itself, a word with digits is a mistyped number, not a unit.
        over = {title.parts for title in titles if title.parts and title.column in words}
        units = [word for word in words.values() if word not in self._names]
        is_mistyped = len(over) == len(words) and re.search(r"\d", "".join(units))
        return not is_mistyped and all(means_none(x) or not looks_like_number(x) for x in units)

    def _is_chosen(self, title: Title, field: str) -> bool:
        return any(map(title.is_called, self._chosen.get(field, ())))

    def _rank(self, title: Title, field: str) -> int | None:
        if chosen := [other for other in self._chosen if self._is_chosen(title, other)]:
            return _CHOSEN if field in chosen else None
        if field in self._columns.numeric and str(title) in self._names:  # an order called "Cap"
            return rank(field, field) if plain(str(title)) == field else None
        for part in reversed(title.parts):  # "Min" under "Limits" is a min
            if len(title.parts) == 1 or field_named(part, self._columns.fields):
                return rank(part, field, self._of_orders)
        return None

    def _candidates(self, field: str, titles: Iterable[Title]) -> list[Title]:
        """The titles that name a field best."""
        ranks = {title: self._rank(title, field) for title in titles}
        best = min((found for found in ranks.values() if found is not None), default=None)
        return [title for title, found in ranks.items() if found == best and found is not None]

    def _assigned(self, rows: range, titles: list[Title]) -> Header:
        """Names take their columns first, then the names across the top, then the numbers."""
        columns, header = self._columns, Header(rows, titles, {}, {}, {}, [], self._names)
        free = [title for title in titles if not any(map(title.is_called, self._skip))]
        free = self._take([*columns.name_fields, *columns.terms], free, header)
        may_spread = columns.across and columns.across not in header.position
        if may_spread:
            free = _spread(self._compounds(free), free, header)
        free = self._take([x for x in columns.numeric if x not in columns.terms], free, header)
        free = [title for title in free if not any(map(is_remark, title.parts))]
        if may_spread and not header.spread:
            free = _spread(self._plain_names(free, header), free, header)
        return header._replace(others=free)

    def _take(self, fields: Sequence[str], free: list[Title], header: Header) -> list[Title]:
        """Give each field its column. The result is the titles that are left."""
        across = {column for each in header.spread.values() for column in each.values()}
        for field in fields:
            # One column may be chosen for two fields, such as both bounds.
            chosen = [title for title in header.titles if self._is_chosen(title, field)]
            chosen = [title for title in chosen if title.column not in across]
            if found := chosen or self._candidates(field, free):
                header.position[field] = found[0].column
                header.rivals.update({title.column: field for title in found[1:]})
                free = [title for title in free if title != found[0]]
        return free

    def _plain_names(self, titles: list[Title], header: Header) -> Iterator[tuple[Title, str, str]]:
        """Headings that are only names hold the field of --across, or the max if they are known."""
        titles = [title for title in titles if title.parts and title.column not in header.rivals]
        firsts = Counter(title.parts[0] for title in titles)  # one that several share is a caption
        names = [title.parts[-1 if firsts[title.parts[0]] > 1 else 0] for title in titles]
        names = [name if name in self._names else self._without_unit(name) for name in names]
        is_known = not {*map(plain, names)}.isdisjoint(map(plain, self._names))
        if field := self._across or ("max" if is_known else None):
            for title, name in zip(titles, names, strict=True):
                if name in self._names or not (is_demand(name) or header.numbers_the_rows(title)):
                    yield title, name, field

    def _without_unit(self, heading: str) -> str:
        name = _UNIT.sub("", heading)
        return name if name in self._names else heading

    def _compounds(self, titles: list[Title]) -> Iterator[tuple[Title, str, str]]:
        """The titles that hold a name and a field, such as "Pumps max", if the table is like that.

        "Labour cost" and "Fuel cost" alone prove nothing. Two rows do, as do two such fields.
        """
        split = [(title, *found) for title in titles if (found := self._split(title))]
        counts = Counter(field for _, _, field in split)
        repeated = {field for field, count in counts.items() if count > 1}
        is_evident = len(repeated) > 1 or any(
            (field in repeated and (len(title.parts) > 1 or field == self._across))
            or name in self._names
            for title, name, field in split
        )
        return iter(split if is_evident else ())

    def _split(self, title: Title) -> tuple[str, str] | None:
        if len(title.parts) == 1 and len(text := title.parts[0]) < _LONGEST_COMPOUND:
            cuts = [match.start() for match in re.finditer(r"[\s_:(\[,/.-]", text)]
            halves = [(text[:cut], text[cut:]) for cut in cuts]
        else:
            halves = [(title.parts[1], title.parts[0])] if len(title.parts) > 1 else []
        for first, second in halves:
            for word, name in (first, second), (second, first):
                word, name = word.strip(_EDGES), name.strip(_EDGES)
                fields = [
                    f for f in self._columns.numeric if self._rank(Title((word,), 0), f) is not None
                ]
                if name and fields:
                    return name, fields[0]
        return None


def _spread(
    named: Iterable[tuple[Title, str, str]], free: list[Title], header: Header
) -> list[Title]:
    """Give each title to its name and field. The result is the titles that are left."""
    taken = set()
    for title, name, field in named:
        if header.spread.setdefault(name, {}).setdefault(field, title.column) == title.column:
            taken.add(title)
        else:
            header.rivals[title.column] = field
    return [title for title in free if title not in taken]


def _titles(cells: Sequence[object], above: Sequence[object] = ()) -> list[Title]:
    """A heading in the upper row stands over the columns to its right too, up to the next one."""
    titles, over = [], ""
    for column, (upper, lower) in enumerate(
        zip_longest(map(heading_text, above), map(heading_text, cells))
    ):
        over = upper or (over if lower else "")
        parts = over, "" if above and means_none(lower) else lower
        titles.append(Title(tuple(dict.fromkeys(filter(None, parts))), column))
    return titles


def heading_text(cell: object) -> str:
    try:
        text = "" if is_blank(cell) else cell_to_name(cell)
    except InvalidInput:
        text = str(cell)
    return "" if _UNNAMED.fullmatch(text.casefold()) else text


def body_rows(rows: Mapping[int, Sequence[object]], last: int) -> list[int]:
    """The rows below the header's last, but for its repeats and one that numbers the columns."""
    headings = _plain_cells(rows[last])
    first = next((column for column, text in enumerate(headings) if text), 0)
    marks = {rows[last][first], headings[first], headings[first].title(), headings[first].upper()}
    body = [
        number
        for number, cells in rows.items()
        if number > last
        and not (
            first < len(cells)
            and isinstance(cells[first], str)
            and cells[first] in marks
            and _plain_cells(cells) == headings
        )
    ]
    counting = list(filter(None, _plain_cells(rows[body[0]]))) if body else []
    is_counting = len(counting) > 2 and counting == [str(n + 1) for n in range(len(counting))]
    return body[1:] if is_counting and len(counting) >= sum(map(bool, headings)) else body


def _plain_cells(cells: Sequence[object]) -> list[str]:
    return [plain(heading_text(cell)) for cell in cells]
