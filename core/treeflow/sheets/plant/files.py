"""Which sheet of a workbook, or file of a folder, holds each of a plant's tables."""

from pathlib import Path
from typing import Any

from treeflow.errors import InvalidInput, InvalidInstance, located, quoted, suggestion
from treeflow.sheets.plant.tables import KEYS
from treeflow.sheets.tables.faults import FLAGS_LINE, some, spelled
from treeflow.sheets.tables.grid import HEADER_ROWS, TABLE_INPUTS, WORKBOOKS, Columns, ReadOptions
from treeflow.sheets.tables.header import HeaderFinder
from treeflow.sheets.tables.sources import BookSheet, file_content
from treeflow.sheets.tables.vocabulary import names_table, plain
from treeflow.sheets.workbooks.book import Book


def find_tables(
    source: Path, model: str | None, chosen: dict[str, str], options: ReadOptions
) -> dict[str, Any]:
    """By title: the one that was chosen, else by its name, else by its headings."""
    with located(source, InvalidInstance):
        offered = _offered(source)
        found = {title: _called(title, chosen.get(title), offered) for title in KEYS}
        for title in chosen.keys() - KEYS.keys():
            raise InvalidInput(f"--table: {quoted(title)} is not one of {', '.join(KEYS)}")
        if model == "1.1" or (model is None and not found["orders"]):
            del found["orders"]
        for title in [title for title, name in found.items() if name is None]:
            free = [name for name in offered if name not in found.values()]
            fitting = [name for name in free if _has_keys(offered[name], title, options)]
            found[title] = fitting[0] if len(fitting) == 1 else None
        if missing := [title for title, name in found.items() if name is None]:
            raise _not_found(
                missing, [name for name in offered if name not in found.values()], source
            )
    return {title: offered[name] for title, name in found.items() if name}


def holds_plant(source: Path) -> bool:
    if source.suffix.lower() not in WORKBOOKS or source.is_dir():
        return source.is_dir()
    with located(source, InvalidInstance):
        book = file_content(source)
    names = book.visible if isinstance(book, Book) else ()
    return sum(any(names_table(name, title) for name in names) for title in KEYS) > 1


def _offered(source: Path) -> dict[str, Path | BookSheet]:
    if source.is_dir():
        paths = (path for path in sorted(source.iterdir()) if path.suffix.lower() in TABLE_INPUTS)
        return {path.name: path for path in paths if not path.name.startswith(("~", "."))}
    book = file_content(source)
    if not isinstance(book, Book):
        raise InvalidInput("the tables must be a workbook or a folder")
    return {name: BookSheet(source, book, name) for name in book.visible}


def _called(title: str, chosen: str | None, offered: dict[str, Path | BookSheet]) -> str | None:
    stems = {
        name: table.stem if isinstance(table, Path) else name for name, table in offered.items()
    }
    names = [
        name for name in offered if plain(chosen or title) in (plain(name), plain(stems[name]))
    ]
    if chosen and not names:
        hint = suggestion(chosen, offered) or f"; there are {some(offered, 20)}"
        raise InvalidInput(f"--table: there is no {quoted(chosen)}{hint}")
    names = names or [name for name in offered if names_table(stems[name], title)]
    if len(names) > 1:
        raise InvalidInput(
            f"both {names[0]} and {names[1]} could be the {title}\n"
            f"{FLAGS_LINE}{spelled('--table', f'{title}={names[0]}')}"
        )
    return names[0] if names else None


def _has_keys(table: Path | BookSheet, title: str, options: ReadOptions) -> bool:
    """Whether a sheet's header names just the keys of this table."""
    if isinstance(table, Path):
        return False
    rows = table.book.top_rows(table.name, HEADER_ROWS)
    numeric = ("min", "max", "cost", "income")
    finder = HeaderFinder(Columns(KEYS[title], (*KEYS["work"], *numeric), numeric), options)
    if not finder.best_row(rows)[0].is_complete:
        return False
    return finder.header(dict(enumerate(rows))).position.keys() - set(numeric) == set(KEYS[title])


def _not_found(missing: list[str], free: list[str], source: Path) -> InvalidInput:
    kind = "the folder has no file" if source.is_dir() else "the workbook has no sheet"
    message = f"{kind} called {' or '.join(map(quoted, missing))}"
    if free:
        message += f"; it has {some(free, 20)}. Say which with --table {missing[0]}=NAME"
    if len(free) == len(missing):
        flags = (spelled("--table", "=".join(pair)) for pair in zip(missing, free, strict=True))
        message += f"\n{FLAGS_LINE}{' '.join(flags)}"
    return InvalidInput(message)
