"""Reading and writing files, by extension. Other formats than JSON load only when asked for."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from treeflow.errors import InvalidInput, InvalidInstance, InvalidSolution, located
from treeflow.formats.atomic import write_atomically
from treeflow.formats.decoding import decode, read_bytes
from treeflow.formats.json_instance import format_instance, parse_instance
from treeflow.formats.json_nodes import chosen_version
from treeflow.formats.json_solution import format_solution, parse_solution
from treeflow.problem.instance import Instance, Modelled, instance_of
from treeflow.problem.solution import Solution, amended
from treeflow.problem.twins import dense_conflict
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import TABLE_INPUTS, Layout, ReadOptions
from treeflow.sheets.tables.keywords import in_keywords, naming_keywords
from treeflow.sheets.tables.reading import Reading

if TYPE_CHECKING:
    from treeflow.diagnosis.relaxation import Relaxation

AnyPath: TypeAlias = str | os.PathLike[str]
TABLES = (".csv", ".tsv", ".xlsx")
INSTANCE_OUTPUTS = (".json", *TABLES, ".mps", ".min")
SOLUTION_OUTPUTS = (".json", *TABLES, ".html")
_NOT_READ = (".mps", ".min", ".html", ".xlsb")


def read(
    path: AnyPath | Sequence[AnyPath],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    **layout: Unpack[Layout],
) -> Instance:
    """An instance from JSON, CSV, TSV or a workbook, or from a list of tables to be joined.

    The options are the command line's flags: `columns`, `skip`, `levels`, `across`, `limits`,
    `unlisted` and `keep_rows` tell a table's layout, and the others settle an ambiguous file.
    Whatever could change the answer is a `ReadingWarning`, or with `strict` an error.
    """
    options = ReadOptions(encoding, delimiter, decimal, sheet, **layout)
    paths = [path] if isinstance(path, str | os.PathLike) else path
    with naming_keywords():
        return read_files(paths, options, Account()).warned(options.strict, in_keywords)


def read_files(paths: Sequence[AnyPath], options: ReadOptions, account: Account) -> Reading:
    """After a refusal, `account` has the flags that might mend it."""
    extensions = [Path(path).suffix.lower() for path in paths]
    with located(", ".join(map(str, paths)), InvalidInstance):
        for extension in set(extensions) & set(_NOT_READ):
            raise InvalidInput(f"{extension} files cannot be read; use .json, {', '.join(TABLES)}")
        if paths and set(extensions) <= set(TABLE_INPUTS):
            return _from_tables(paths, options, account)
        if len(paths) != 1:
            raise InvalidInput("give one file of JSON, or one or more tables")
        if given := [x for x in Layout.__annotations__ if getattr(options, x) and x != "strict"]:
            raise InvalidInput(f"the option {given[0]!r} is for tables, and this is read as JSON")
        return Reading(parse_instance(decode(read_bytes(paths[0]), options.encoding)), account)


def write(
    instance: Instance, path: AnyPath, *, format: int | None = None, portable: bool = False
) -> None:
    """Write an instance as JSON, CSV, TSV or XLSX, or export it as MPS or DIMACS (.min).

    `format` is the version of JSON. `portable` exports a maximum as the negated minimum.
    """
    extension = output_extension(path, INSTANCE_OUTPUTS)
    content: str | bytes
    if extension == ".json":
        content = format_instance(instance, format=format) + "\n"
    elif extension == ".mps":
        from treeflow.formats.mps import format_mps

        content = format_mps(instance, portable)
    elif extension == ".min":
        from treeflow.formats.dimacs import format_dimacs

        content = format_dimacs(instance)
    else:
        from treeflow.formats.table_rows import instance_rows
        from treeflow.sheets.tables.sources import table_bytes

        content = table_bytes(instance_rows(instance), extension, "instance")
    write_atomically(path, content)


def read_solution(instance: Instance, path: AnyPath, *, encoding: str | None = None) -> Solution:
    """Anyone's solution of `instance`, from JSON."""
    with located(os.fspath(path), InvalidSolution):
        if Path(path).suffix.lower() in (*TABLE_INPUTS, *_NOT_READ):
            raise InvalidInput("a solution is read from JSON only")
        return parse_solution(instance, decode(read_bytes(path), encoding))


def write_solution(
    instance: Instance, solution: Solution, path: AnyPath, *, format: int | None = None
) -> None:
    """Write a solution as JSON, as a table (CSV, TSV or XLSX) or as an HTML page."""
    extension = output_extension(path, SOLUTION_OUTPUTS)
    content: str | bytes
    if extension == ".json":
        version = chosen_version(instance, format)
        if version == 1 and solution.conflict:  # format 1 has zeros where the closed pairs are
            solution = amended(solution, conflict=dense_conflict(instance, list(solution.conflict)))
        content = format_solution(instance, solution, format=version) + "\n"
    else:
        from treeflow.report.output import file_content
        from treeflow.report.plan import Plan

        content = file_content(Plan.of(instance, solution), extension)
    write_atomically(path, content)


def from_frame(frame: Any, *, decimal: str | None = None, **layout: Unpack[Layout]) -> Instance:
    """An instance from a table in memory: pandas, polars, Arrow, or a list of dictionaries."""
    with located("the data frame", InvalidInstance), naming_keywords():
        options = ReadOptions(decimal=decimal, **layout)
        return _from_tables([frame], options, Account()).warned(options.strict, in_keywords)


def to_frame(
    instance: Instance | Modelled,
    solution: "Solution | Relaxation | None" = None,
    view: str = "plan",
    *,
    earlier: Any = None,
) -> Any:
    """The instance, or with a solution the plan, as a pandas data frame.

    The other views of a solution are "loads", "bottlenecks", "conflicts", "penalties", and
    "changes": those since an `earlier` plan, or those of a relaxation.
    """
    from treeflow.formats.table_rows import instance_rows
    from treeflow.report.frames import frame_of
    from treeflow.sheets.tables.names import name_to_cell
    from treeflow.sheets.tables.sources import table_frame

    if solution is not None:
        return frame_of(instance, solution, view, earlier)
    if view != "plan":
        raise InvalidInput(f"the view {view!r} needs a solution")
    return table_frame(
        [
            name_to_cell(cell, guard_formulas=False) if isinstance(cell, str) else cell
            for cell in row
        ]
        for row in instance_rows(instance_of(instance))
    )


def output_extension(path: AnyPath, allowed: tuple[str, ...]) -> str:
    if (extension := Path(path).suffix.lower()) not in allowed:
        raise InvalidInput(f"{os.fspath(path)}: the extension must be one of {', '.join(allowed)}")
    return extension


def _from_tables(sources: Sequence[Any], options: ReadOptions, account: Account) -> Reading:
    from treeflow.sheets.instances import read_tables

    return read_tables(sources, options, account)
