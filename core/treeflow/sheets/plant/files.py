"""Which sheet of a workbook, or file of a folder, holds each of a plant's tables."""

from contextlib import suppress
from pathlib import Path

from treeflow.errors import InvalidInput, InvalidInstance, located, quoted, suggestion
from treeflow.sheets.plant.tables import KEYS
from treeflow.sheets.tables.faults import TEMPLATE, some
from treeflow.sheets.tables.grid import TABLE_INPUTS, WORKBOOKS, Columns, Grid, ReadOptions
from treeflow.sheets.tables.header import HeaderFinder
from treeflow.sheets.tables.ledger import Ledger, file_content
from treeflow.sheets.tables.parts import parts
from treeflow.sheets.tables.vocabulary import names_table, plain
from treeflow.sheets.workbooks.book import Book

Offered = dict[str, Path | Grid]  # by name

_ANY_HEADER = HeaderFinder(Columns((), (), ()), ReadOptions())


def find_tables(
    source: Path, model: str | None, chosen: dict[str, str], ledger: Ledger
) -> dict[str, Path | Grid]:
    """By title: the one that was chosen, else by its name, else by its headings."""
    with located(source, InvalidInstance):
        offered = _offered(source, ledger)
        found = {title: _called(title, chosen.get(title), offered) for title in KEYS}
        for title in chosen.keys() - KEYS.keys():
            raise InvalidInput(f"--table: {quoted(title)} is not one of {', '.join(KEYS)}")
        if model == "1.1" or (model is None and not found["orders"]):
            del found["orders"]
        free = [name for name in offered if name not in found.values()]
        blocks = [(name, x) for name in free for x in _blocks(offered[name])]
        tables = {title: offered[name] for title, name in found.items() if name}
        for title in [title for title in found if title not in tables]:
            fitting = [block for block in blocks if _has_keys(block[1], title, ledger.options)]
            if len(fitting) == 1:
                found[title], tables[title] = fitting[0]
        free = [name for name in free if name not in found.values()]
        if missing := [title for title in found if title not in tables]:
            if len(free) == len(missing) == 1:
                ledger.account.flags.append(("--table", f"{missing[0]}={free[0]}"))
            raise _not_found(missing, free, source)
    for path in (table for name in free if isinstance(table := offered[name], Path)):
        with suppress(InvalidInput):  # what is no table holds no numbers for the ledger
            ledger.open(path, _ANY_HEADER)
    ledger.account.files += [x.path if isinstance(x, Grid) else str(x) for x in tables.values()]
    return {title: tables[title] for title in found}


def _blocks(table: Path | Grid) -> list[Grid]:
    return parts(table) if isinstance(table, Grid) else []


def holds_plant(source: Path) -> bool:
    if source.suffix.lower() not in WORKBOOKS or source.is_dir():
        return source.is_dir()
    with located(source, InvalidInstance):
        book = file_content(source)
    names = book.visible if isinstance(book, Book) else ()
    return sum(any(names_table(name, title) for name in names) for title in KEYS) > 1


def table_files(source: Path) -> list[Path]:
    """A file itself, or those of a folder that may hold a table."""
    if not source.is_dir():
        return [source]
    paths = (path for path in sorted(source.iterdir()) if path.suffix.lower() in TABLE_INPUTS)
    return [path for path in paths if not path.name.startswith(("~", "."))]


def _offered(source: Path, ledger: Ledger) -> Offered:
    if source.is_dir():
        return {path.name: path for path in table_files(source)}
    grids = ledger.open(source, _ANY_HEADER)
    if grids[0].delimiter:
        raise InvalidInput("the tables must be a workbook or a folder")
    return {grid.name: grid for grid in grids}


def _called(title: str, chosen: str | None, offered: Offered) -> str | None:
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
        raise InvalidInput(f"both {names[0]} and {names[1]} could be the {title}; pass --table")
    return names[0] if names else None


def _has_keys(grid: Grid, title: str, options: ReadOptions) -> bool:
    """Whether a table's header names just the keys of this one."""
    rows = grid.sheet.rows
    numeric = ("min", "max", "cost", "income")
    finder = HeaderFinder(Columns(KEYS[title], (*KEYS["work"], *numeric), numeric), options)
    if not finder.best_row(rows.values())[0].is_complete:
        return False
    return finder.header(rows).position.keys() - set(numeric) == set(KEYS[title])


def _not_found(missing: list[str], free: list[str], source: Path) -> InvalidInput:
    kind = "the folder has no file" if source.is_dir() else "the workbook has no sheet"
    message = f"{kind} called {' or '.join(map(quoted, missing))}"
    if free:
        message += f"; it has {some(free, 20)}. Say which with --table {missing[0]}=NAME"
    return InvalidInput(f"{message}\n{TEMPLATE}")
