"""XLSX, XLS and ODS. A sheet is written out as text, so that every rule for tables holds for it too."""

import re
import zipfile
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from itertools import chain
from typing import Any

import orjson
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ..errors import Failure, listed, quoted
from ..model import Report
from ..system.machine import require_memory
from .libraries import guarded
from .raw_table import RawTable
from .reading import Opening
from .seekable import as_file, file_object
from .stream import Stream
from .text.decode import Text
from .text.reader import read_lines

_LEAST_ROWS = 8  # With numbers in them. A sheet with fewer holds settings or results, if another has more.
_BYTES_A_CELL = 100
_TOO_LARGE = "this sheet", "delete what lies far from the samples, or save it as CSV"
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,7})"')


def read_workbook(opening: Opening) -> RawTable:
    opening = as_file(opening)
    reading, report = opening.reading, opening.report
    text, has_fractions = guarded(partial(_chosen_sheet, opening.stream, reading.sheet), "workbook", report)
    if not text.strip():
        raise Failure("the sheet is empty")
    # Numbers that are stored as text may have decimal commas. True numbers have none.
    reading = replace(reading, delimiter="\t", decimal="." if has_fractions else reading.decimal)
    if b"\t" not in text:  # A CSV file that was opened into one column.
        reading = replace(reading, delimiter=opening.reading.delimiter)
    table = read_lines(Text(text, "utf-8"), reading, report)
    return replace(table, place=lambda row: table.place(row).replace("line", "row"))


def _chosen_sheet(stream: Stream, wanted: str | None, report: Report) -> tuple[bytes, bool]:
    _refuse_vast_sheets(stream)
    try:
        book = CalamineWorkbook.from_filelike(file_object(stream))
    except PasswordError as error:
        raise Failure("is a workbook with a password; save it without one") from error
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        name = _named([sheet.name for sheet in sheets], wanted)
        chosen = book.get_sheet_by_name(name)
    else:
        sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        chosen = _first_with_samples([book.get_sheet_by_name(sheet.name) for sheet in sheets], report)
    report.facts.append(f"sheet {quoted(chosen.name)}")
    last_row, last_column = chosen.end or (0, 0)
    require_memory(_BYTES_A_CELL * (last_row + 1) * (last_column + 1), *_TOO_LARGE)
    return _as_text(chosen.to_python(skip_empty_area=False))


def _refuse_vast_sheets(stream: Stream) -> None:
    """The library makes room for every cell up to the farthest one, which an XLSX sheet names at its top."""
    if not zipfile.is_zipfile(file := file_object(stream)):
        return
    with zipfile.ZipFile(file) as archive:
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            with archive.open(name) as sheet:
                if found := _DIMENSION.search(sheet.read(4096)):
                    columns = sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(found[1])))
                    require_memory(_BYTES_A_CELL // 3 * columns * int(found[2]), *_TOO_LARGE)


def _named(names: list[str], wanted: str) -> str:
    matches = [name for name in names if name == wanted]
    matches += [name for number, name in enumerate(names, 1) if str(number) == wanted]
    matches += [name for name in names if name.casefold() == wanted.casefold()]
    if not matches:
        have = listed([f"{number} {quoted(name)}" for number, name in enumerate(names, 1)], most=12)
        raise Failure(f"has no sheet {quoted(wanted)}; its sheets are {have}")
    return matches[0]


def _first_with_samples(sheets: list[CalamineSheet], report: Report) -> CalamineSheet:
    counts = [_rows_with_numbers(sheet) for sheet in sheets]
    if not any(counts):
        raise Failure("holds no samples: no sheet has numbers")
    first, *others = (sheet for sheet, count in zip(sheets, counts, strict=True) if count == max(counts))
    if others:
        names = listed([quoted(sheet.name) for sheet in others])
        report.warn(f"sheet {quoted(first.name)} was read, but there are also samples in {names}; choose with --sheet")
    return first


def _rows_with_numbers(sheet: CalamineSheet) -> int:
    """Counted only as far as it matters."""
    count = 0
    for row in sheet.iter_rows() if sheet.height else ():
        count += any(_is_number(cell) for cell in row)
        if count == _LEAST_ROWS:
            break
    return count


def _is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(re.fullmatch(r"[-+\d][-+\d.,;:eE ]*(?<=[\d,;]) ?[^\W\d]{0,3}", cell))
    return type(cell) in (int, float)


def _as_text(rows: list[list[Any]]) -> tuple[bytes, bool]:
    """Lines with tabs between their cells, and whether any cell is a number with a fraction."""
    kinds = set(map(type, chain.from_iterable(rows)))
    has_fractions = any(type(cell) is float and cell % 1 for cell in chain.from_iterable(rows))
    spell = partial(_spelled, has_clocks=datetime in kinds)

    def line(row: list[Any]) -> bytes:
        if set(map(type, row)) == {float} and b"null" not in (numbers := orjson.dumps(row)):
            return numbers[1:-1].replace(b",", b"\t")
        return "\t".join(map(spell, row)).encode()

    return b"\n".join(map(line, rows)), has_fractions


def _spelled(cell: object, *, has_clocks: bool) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        return f"{'-' if cell < timedelta() else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(cell) is date and has_clocks:  # The library gives midnight as a bare date.
        return f"{cell} 00:00:00"
    return " ".join(str(cell).replace('"', "'").split())
