"""Machine code on disk, one file for each digest.

A file appears whole or not at all, and carries a checksum of its name and content. So a damaged
cache, a full disk or a folder that cannot be written costs a compilation, never the answer.
Loading a file runs it, so it counts only if nobody could have written it who is not trusted anyway.
"""

import marshal
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

_CHECKSUM_BYTES = 32
_MODE = 0o644  # whatever the umask, only its owner may change a file


class MachineCode(NamedTuple):
    objects: tuple[bytes, ...]  # object files, one of which defines `entry`
    imports: tuple[str, ...]  # the symbols that they need from the process
    entry: str


def read(name: str) -> MachineCode | None:
    for folder in _folders():
        with suppress(OSError), (folder / name).open("rb") as file:
            data = file.read() if _is_trusted(os.fstat(file.fileno())) else b""
            checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == _checksum(name, content):
                return MachineCode(*marshal.loads(content))
    return None


def write(name: str, code: MachineCode) -> None:
    """Into the first folder that takes it, if any does."""
    content = marshal.dumps(tuple(code))
    for folder in _folders():
        partial = folder / f"{name}.{os.getpid()}.partial"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with open(partial, "xb", opener=lambda path, how: os.open(path, how, _MODE)) as file:
                file.write(_checksum(name, content) + content)
            partial.replace(folder / name)
            return
        except OSError:
            with suppress(OSError):
                partial.unlink()


def is_writable() -> bool:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return True
    return False


@contextmanager
def turn_to_compile(name: str) -> Iterator[None]:
    """Wait while another process compiles the same kernel. Without locks, both compile it."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            own_byte = int.from_bytes(sha256(name.encode()).digest()[:3])
            for folder in _folders():
                with suppress(OSError):
                    folder.mkdir(parents=True, exist_ok=True)
                    lock = stack.enter_context((folder / "lock").open("ab"))
                    fcntl.lockf(lock, fcntl.LOCK_EX, 1, own_byte)
                    break
        yield


def _is_trusted(file: os.stat_result) -> bool:
    """The user, root and the owner of this very module could run code here in any case."""
    if sys.platform == "win32":  # it has no such owners or modes
        return True
    owners = {os.geteuid(), 0}
    with suppress(OSError):  # the module is in a zip
        owners.add(os.stat(__file__).st_uid)
    return file.st_uid in owners and not file.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(name: str, content: bytes) -> bytes:
    return sha256(name.encode() + content).digest()


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "treeflow")]
    folders = [Path(__file__).parents[1] / "__pycache__" / "kernels"]
    with suppress(RuntimeError):  # there is no home
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folders.append(Path(own or Path.home() / ".cache", "treeflow"))
    return folders
