"""The `treeflow` program.

A command is a module in the entry-point group `treeflow.commands`, with a docstring,
`add_arguments(parser)` and `run(arguments) -> exit code`. Only the one asked for is imported.
"""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from signal import SIGINT, default_int_handler, getsignal, signal
from threading import current_thread, main_thread

from treeflow.base.plugins import plugins
from treeflow.cli import exit_codes
from treeflow.errors import InvalidInput, ReadingWarning, printable


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # it was closed before we started
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may lie outside the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    try:
        with _interrupts_kept():
            arguments = _parser(words).parse_args(words)
            code: int = arguments.run(arguments)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        print("treeflow: interrupted", file=sys.stderr)
        return exit_codes.INTERRUPTED
    except InvalidInput as error:
        return _fail(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return exit_codes.BROKEN_PIPE
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        return _fail("there is not enough memory for this input")


@contextmanager
def _interrupts_kept() -> Iterator[None]:
    """A library that is loading may turn Ctrl-C into an error of its own: turn it back."""
    if current_thread() is not main_thread() or getsignal(SIGINT) is not default_int_handler:
        yield
        return
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    signal(SIGINT, interrupt)
    try:
        yield
    finally:
        signal(SIGINT, default_int_handler)
        if interrupted and sys.exception():
            raise KeyboardInterrupt


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    kind = "warning" if isinstance(message, ReadingWarning) else "note"
    print(f"treeflow: {kind}:", printable(str(message)), file=sys.stderr)


def _fail(message: str) -> int:
    print("treeflow: error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return exit_codes.BAD_INPUT


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="treeflow",
        description="Minimum-cost multi-product flow in rooted trees, with proofs.",
        epilog="Exit codes: 0 success, 1 a check failed, 2 bad input or usage, 3 infeasible, "
        "4 unbounded, 5 time limit.",
    )
    commands = plugins("treeflow.commands")
    if words and words[0] in commands:
        commands = {words[0]: commands[words[0]]}
    else:
        from importlib.metadata import version

        parser.add_argument(
            "--version", action="version", version=f"treeflow {version('treeflow')}"
        )
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, entry_point in commands.items():
        module = entry_point.load()
        about = (module.__doc__ or name).strip()
        command = choices.add_parser(name, help=about.splitlines()[0], description=about)
        module.add_arguments(command)
        command.set_defaults(run=module.run, words=words, parser=parser)
    return parser
