"""The XML inside a zipped workbook, read within the limits on hostile files."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, NoReturn
from xml.etree.ElementTree import Element, iterparse
from xml.parsers import expat

from treeflow.base.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_INFLATION
from treeflow.errors import InvalidInput

_SMALL_BYTES = 8 * 2**20  # up to here, any packing is harmless


class Archive:
    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._members = {name.replace("\\", "/").lower(): name for name in self._zip.namelist()}
        self._limit = min(MAX_WORKBOOK_BYTES, max(MAX_WORKBOOK_INFLATION * len(data), _SMALL_BYTES))
        self._unpacked = 0
        # zipfile never unpacks more than a member declares.
        self.count_unpacked(sum(member.file_size for member in self._zip.infolist()))

    def count_unpacked(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > self._limit:
            raise InvalidInput(
                f"the workbook unpacks to {self._unpacked // 2**20:,} MiB, above the limit of "
                f"{self._limit // 2**20:,} MiB for a file of its size"
            )

    def __contains__(self, path: str) -> bool:
        return path.lower() in self._members

    def events(self, path: str, *kinds: Literal["start", "end"]) -> Iterator[tuple[str, Element]]:
        member = self._members[path.lower()]
        self._refuse_entities(member)
        with self._zip.open(member) as file:
            yield from iterparse(file, kinds)

    def root(self, path: str) -> Element:
        *_, (_, root) = self.events(path, "end")
        return root

    def _refuse_entities(self, member: str) -> None:
        """Entities, which can swell without end, are declared only before the first element."""

        def refuse(*_: object) -> NoReturn:
            raise InvalidInput("the workbook's XML declares entities, which no spreadsheet does")

        def stop(*_: object) -> NoReturn:
            raise StopIteration

        parser = expat.ParserCreate()
        parser.EntityDeclHandler, parser.StartElementHandler = refuse, stop
        with self._zip.open(member) as file, suppress(StopIteration):
            parser.ParseFile(file)
