"""Output files are replaced whole or not at all, and never over an input or a read-only file."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path

from treeflow.errors import InvalidInput


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    target = Path(os.path.realpath(path))  # write through a link, as open() would
    data = content.encode() if isinstance(content, str) else content
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        target.write_bytes(data)
        return
    _refuse_read_only(path)
    scratch = target.with_name(f".treeflow-{os.urandom(6).hex()}.tmp")
    try:
        with open(scratch, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        os.replace(scratch, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def refuse_overwrite(
    output: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]]
) -> None:
    for source in inputs:
        if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
            raise InvalidInput(
                f"{output} is an input and will not be overwritten; choose another name"
            )
    _refuse_read_only(output)


def _refuse_read_only(path: str | os.PathLike[str]) -> None:
    """Replacing a file asks only the folder's permission, and the superuser is never asked."""
    if os.path.isfile(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & 0o222):
        cause = "the file is read-only; choose another name, or make it writable"
        raise PermissionError(errno.EACCES, cause, os.fspath(path))
