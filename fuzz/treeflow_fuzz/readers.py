"""Fuzzing the file readers: damaged input must be read or refused, and never crash."""

import io
import re
import tempfile
import warnings
import zipfile
from pathlib import Path
from random import Random

import treeflow
from treeflow_spec.instances.generators import generate

EXTENSIONS = {"json": (".json",), "table": (".csv", ".csv", ".csv", ".tsv", ".xlsx")}
_TOKENS = (
    *(
        "",
        "null",
        "true",
        "NaN",
        "-Infinity",
        "inf",
        "∞",
        "[]",
        "{}",
        "[[1]]",
        '""',
        '"',
        "'",
        "\\",
    ),
    *("-1", "0.5", "1,5", "1 000", "1e999999999", "1e-400", "1e99999999999999999999", "9" * 5000),
    *(
        "=1+1",
        "\\ud800",
        "\x00",
        "\x1b[2J",
        "\n",
        "\r",
        ",",
        ";",
        "\t",
        ":",
        "[" * 3000,
        "é",
        "n0",
        "max",
    ),
)
_WORD = re.compile(rb'"[^"]*"|[\w.+-]+|\[[^\[\]]*\]')


def damaged_file(target: str, seed: str, folder: Path) -> Path:
    """A valid file with a few changes."""
    rng = Random(f"{target}/{seed}")
    path = folder / f"input{rng.choice(EXTENSIONS[target])}"
    treeflow.write(generate(rng.choice(("mixed", "decimals", "big-m")), seed).instance(), path)
    data = path.read_bytes()
    if path.suffix == ".xlsx" and rng.random() < 0.8:
        source, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name in source.namelist():
                hit = "sheet1" in name or rng.random() < 0.1
                archive.writestr(
                    name, _damaged(source.read(name), rng) if hit else source.read(name)
                )
        path.write_bytes(packed.getvalue())
    else:
        path.write_bytes(_damaged(data, rng))
    return path


def _damaged(data: bytes, rng: Random) -> bytes:
    for _ in range(rng.choice((1, 1, 2, 4))):
        words, at = list(_WORD.finditer(data)), rng.randint(0, len(data))
        kind = rng.random()
        if kind < 0.7 and words:
            word = rng.choice(words)
            new = rng.choice(_TOKENS).encode() if kind < 0.45 else rng.choice(words)[0]
            data = data[: word.start()] + new + data[word.end() :]
        elif kind < 0.8:
            data = data[:at] + rng.randbytes(rng.randint(0, 3)) + data[at + rng.randint(0, 9) :]
        elif kind < 0.9:
            lines = data.split(b"\n")
            data = b"\n".join(rng.choices(lines, k=len(lines)))
        else:
            data = (
                data[:at]
                if kind < 0.95
                else data.decode("latin-1").encode(rng.choice(("utf-16", "utf-32-be")))
            )
    return data


def reader_fault(target: str, seed: str) -> tuple[str, str, bytes] | None:
    """What went wrong, with the file's extension and content; None if nothing did."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = damaged_file(target, seed, Path(folder))
        try:
            try:
                instance = treeflow.read(path)
            except treeflow.InvalidInstance:
                return None
            treeflow.write(instance, again := path.with_stem("again"))
            if treeflow.read(again) == instance:
                return None
            fault = "what was read does not survive a round trip"
        except Exception as error:
            fault = f"{type(error).__name__}: {error}"[:300]
        return fault, path.suffix, path.read_bytes()
