"""From a file to text, in whatever encoding it was saved."""

import codecs
import os
import re
import warnings

from treeflow.base.limits import MAX_FILE_BYTES
from treeflow.errors import InvalidInput, quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
}


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> bytes:
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size  # a pipe says 0
        parts: list[bytes] = []
        while size <= limit and (part := file.read(size + 1 if not parts else 2**24)):
            parts.append(part)
            size = max(size, sum(map(len, parts)))
    if size > limit:
        raise InvalidInput(f"the file is above the limit of {limit // 2**20:,} MiB")
    return b"".join(parts)


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text, by `encoding`, else by a byte-order mark, else as the bytes show."""
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise InvalidInput(f"the file is {kind}, not text; save it as CSV, XLSX or JSON")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    chosen = encoding or marked or _wide_encoding(data[:400])
    try:
        return data.decode(chosen or "utf-8").lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise InvalidInput(f"the encoding {quoted(encoding)} is unknown") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if chosen is None and (page := _code_page(data)):
        text = data.decode(page)
        if text != data.decode("cp1251", errors="replace") or page == "cp1251":
            warnings.warn(
                f"not UTF-8: read as {page}; pass --encoding if that is wrong", stacklevel=2
            )
        return text
    raise InvalidInput(
        f"line {line} is not valid {chosen or 'UTF-8'}, and the encoding cannot be told from the "
        "text; pass --encoding, such as cp1251 for Cyrillic or cp1252 for Western European"
    )


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes of plain letters fall."""
    zeros = [start[offset::4].count(0) > len(start) / 12 for offset in range(4)]
    shapes = {"0101": "utf-16-le", "1010": "utf-16-be", "0111": "utf-32-le", "1110": "utf-32-be"}
    return shapes.get("".join(str(int(zero)) for zero in zeros))


def _code_page(data: bytes) -> str | None:
    """Windows-1251 or 1252, if the words show which: a Cyrillic word is all high bytes, while a
    Western one has them among plain letters."""
    words = set(re.findall(rb"[A-Za-z\xc0-\xff]+", data[: 2**22]))
    foreign = [word for word in words if not word.isascii()]
    cyrillic = [word.decode("cp1251") for word in foreign if min(word) >= 0xC0 and len(word) > 2]
    western = [word for word in foreign if min(word) < 0xC0]
    page = None
    if re.search(
        rb"[\xc2-\xdf][\x80-\x9f\xa1-\xb7][\xc2-\xdf][\x80-\xbf]|\xc3[\xa1-\xbf][a-z]", data
    ):
        return None  # partly UTF-8
    if len(cyrillic) > len(western):
        plausible = sum(word[1:].islower() or word.isupper() for word in cyrillic)
        page = "cp1251" if plausible >= 0.8 * len(cyrillic) else None
    elif not cyrillic and (
        western or data.decode("cp1251", "replace") == data.decode("cp1252", "replace")
    ):
        page = "cp1252"
    return page if page and "\ufffd" not in data.decode(page, errors="replace") else None
