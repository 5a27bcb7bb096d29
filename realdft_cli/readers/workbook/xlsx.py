"""What the library does not tell of an XLSX file: how large its sheets are, and which cells hold errors."""

import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from ...errors import counted
from ...model import Report
from ...system.machine import require_memory
from ..seekable import file_object
from ..stream import Stream

TOO_LARGE = "this sheet", "delete what lies far from the samples, or save it as CSV"
_BYTES_A_CELL = 32
_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,7})"')
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f.*?</f>)?<v>([^<]*)')
_NEVER_COMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]* t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def refuse_vast_sheets(stream: Stream) -> None:
    """The library makes room for every cell up to the farthest one, which a sheet names at its top."""
    if not zipfile.is_zipfile(file := file_object(stream)):
        return
    with zipfile.ZipFile(file) as archive:
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            with archive.open(name) as sheet:
                if found := _DIMENSION.search(sheet.read(4096)):
                    require_memory(_BYTES_A_CELL * _column_number(found[1]) * int(found[2]), *TOO_LARGE)


def restore_errors(stream: Stream, sheet: str, rows: list[list[Any]], report: Report) -> None:
    """The library gives #N/A as an empty cell, which would vanish from the end of a column. So does a bare formula."""
    xml = _xml_of(stream, sheet)
    for letters, number, error in _ERROR.findall(xml) if b' t="e"' in xml else ():
        row, column = int(number) - 1, _column_number(letters) - 1
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = error.decode()
    if b"<f>" in xml and (cells := _NEVER_COMPUTED.findall(xml)):
        report.warn(
            f"{counted(len(cells), 'formula')}, from cell {cells[0].decode()} on, had no result, and read as empty; "
            "open the workbook and save it to compute them"
        )


def _xml_of(stream: Stream, sheet: str) -> bytes:
    """Empty for a workbook of another kind."""
    if not zipfile.is_zipfile(file := file_object(stream)):
        return b""
    with zipfile.ZipFile(file) as archive:
        if not {_BOOK, _LINKS} <= set(archive.namelist()):
            return b""
        book, links = (ElementTree.fromstring(archive.read(name)) for name in (_BOOK, _LINKS))
        entries = [entry for entry in book.findall(".//{*}sheet") if entry.get("name") == sheet]
        ids = [value for entry in entries for name, value in entry.items() if name.endswith("}id")]
        targets = [link.get("Target", "") for link in links if link.get("Id") in ids]
        names = [target[1:] if target.startswith("/") else f"xl/{target}" for target in targets]
        return b"".join(archive.read(name) for name in names if name in archive.namelist())


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * int(26**at) for at, letter in enumerate(reversed(letters)))
