"""Tables in JSON, JSON Lines and NPZ."""

import io
import math
from contextlib import suppress
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ..errors import Failure, quoted
from ..model import Bools, Floats
from ..system.machine import require_memory
from ..writers.tables import VERSION
from .raw_table import RawColumn, RawTable

_JSON_MEMORY_PER_BYTE = 16
_MOST_UNPACKED, _MOST_PACKING = 64 << 20, 200  # Columns k and f keep real spectra from packing a tenth as well.
_LINES_AT_ONCE = 1 << 14


def read_json(data: bytes) -> RawTable:
    require_memory(_JSON_MEMORY_PER_BYTE * len(data), "JSON this large", "save it as NPZ or CSV")
    first_line = data.lstrip()[: 1 << 20].partition(b"\n")
    if first_line[0].rstrip().endswith(b"}") and first_line[2].strip().startswith(b"{"):
        return _table(_json_lines(data.split(b"\n")), {})
    document = _loads(data, 0)
    if isinstance(document, list):
        if document and isinstance(document[0], dict):
            return _table(_from_rows(document, 0), {})
        if document and all(isinstance(row, list) and len(row) == len(document[0]) for row in document):
            return _table(dict(enumerate(map(list, zip(*document, strict=True)))), {})
        return _table({0: document}, {})
    if isinstance(columns := document.get("columns"), dict):
        return _table(columns, document)
    if isinstance(columns, list) and isinstance(rows := document.get("data"), list):  # pandas' orient="split".
        named = [dict(zip(map(str, columns), row, strict=False)) if isinstance(row, list) else row for row in rows]
        return _table(_from_rows(named, 0), {})
    lists = {
        name: [*c.values()] if isinstance(c, dict) else c for name, c in document.items() if isinstance(c, dict | list)
    }
    if not lists:
        return _table(_from_rows([document], 0), {})
    return _table(lists, {name: value for name, value in document.items() if name not in lists})


def read_npz(data: bytes) -> RawTable:
    import zipfile

    arrays: dict[str, NDArray[Any]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if not all(member.filename.endswith(".npy") for member in members):
                raise Failure("is a ZIP archive or a workbook, not an NPZ; save the table as CSV")
            size = sum(member.file_size for member in members)
            if size > max(_MOST_UNPACKED, _MOST_PACKING * len(data)):
                raise Failure(f"would unpack to {size >> 20:,} MiB, far more than any table of its size does")
            require_memory(2 * size, "this NPZ", "analyze a shorter slice with --length")
            for member in members:
                with archive.open(member) as file:
                    arrays[member.filename.removesuffix(".npy")] = _read_array(file, member.file_size)
    except (Failure, MemoryError):
        raise
    except Exception as error:  # zipfile, its codecs and NumPy's header parser raise a dozen kinds between them.
        raise Failure(f"the NPZ is damaged or cut short ({error})") from error
    listed = arrays.pop("columns", None)
    names = [name for name, array in arrays.items() if array.ndim == 1 and name != "channel_names"]
    if listed is not None and (absent := [name for name in map(str, listed.ravel()) if name not in names]):
        raise Failure(f"the NPZ lists a column {quoted(absent[0])} that it does not hold")
    record = {name: array.item() if array.ndim == 0 else array for name, array in arrays.items() if name not in names}
    record = {name: value for name, value in record.items() if not (isinstance(value, float) and math.isnan(value))}
    return _table({name: arrays[name] for name in names}, record)


def _read_array(file: Any, size: int) -> NDArray[Any]:
    """Like numpy.load, but the shape is held against the member's size before any memory is taken."""
    formats = np.lib.format
    old = formats.read_magic(file) == (1, 0)
    shape, _, dtype = formats.read_array_header_1_0(file) if old else formats.read_array_header_2_0(file)
    if dtype.hasobject:
        raise Failure("the NPZ holds pickled objects, which are never loaded; save plain arrays")
    if math.prod(shape) * max(1, dtype.itemsize) > size:
        raise ValueError(f"an array of shape {shape} in {size} bytes")
    file.seek(0)
    return formats.read_array(file, allow_pickle=False)


def _loads(data: bytes, lines_before: int) -> Any:
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError as error:
        if "depth" in error.msg or "recursion" in error.msg:
            raise Failure("the JSON is nested too deep to be a table") from error
        raise Failure(f"line {lines_before + error.lineno}: the JSON is damaged or cut short ({error.msg})") from error


def _json_lines(lines: list[bytes]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    done = 0
    for first in range(0, len(lines), _LINES_AT_ONCE):
        some = lines[first : first + _LINES_AT_ONCE]
        try:
            rows = orjson.loads(b"[" + b",".join(line for line in some if line.strip()) + b"]")
        except orjson.JSONDecodeError:
            rows = [_loads(line, first + at) for at, line in enumerate(some) if line.strip()]
        for name, values in _from_rows(rows, done, list(columns)).items():
            columns.setdefault(name, []).extend(values)
        done += len(rows)
    return columns


def _from_rows(rows: list[Any], rows_before: int, names: list[str] | None = None) -> dict[str, list[Any]]:
    names = names or (list(rows[0]) if rows and isinstance(rows[0], dict) else [])
    with suppress(KeyError, TypeError):
        if set(map(len, rows)) <= {len(names)}:
            return {name: [row[name] for row in rows] for name in names}
    odd = next((at for at, row in enumerate(rows) if not isinstance(row, dict) or set(row) != set(names)), 0)
    raise Failure(f"row {rows_before + odd + 1} does not have the same names as the first row")


def _table(lists: dict[Any, Any], record: dict[str, Any]) -> RawTable:
    """A column whose key is not text has no name."""
    version = record.get("version", VERSION)
    if type(version) not in (int, float):
        raise Failure(f"its `version` is {quoted(str(version))}, not a number")
    if version not in range(1, VERSION + 1):
        raise Failure(f"has format version {version}, and this realdft reads up to {VERSION}; upgrade realdft")
    if not all(isinstance(values, list | np.ndarray) for values in lists.values()):
        raise Failure("`columns` must map names to lists of numbers")
    lengths = {len(values) for values in lists.values()}
    if len(lengths) > 1:
        raise Failure(f"its columns differ in length, from {min(lengths):,} to {max(lengths):,} rows")
    if not any(lengths):
        raise Failure("holds no rows")
    columns = []
    for number, (name, values) in enumerate(lists.items(), 1):
        numbers, nulls = _numbers(name, values)
        columns.append(RawColumn(number, name if isinstance(name, str) else "", numbers, nulls=nulls))

    def cell(row: int, column: RawColumn) -> str:
        value = [*lists.values()][column.number - 1][row]
        return "null" if value is None else "a list" if isinstance(value, list | dict) else str(value)

    metadata = [[name, repr(value)] for name, value in record.items() if type(value) in (int, float)]
    return RawTable(columns, lambda row: f"row {row + 1}", cell, metadata, record=record)


def _numbers(name: str, values: list[Any] | NDArray[Any]) -> tuple[Floats, Bools | None]:
    if isinstance(values, np.ndarray):
        if values.dtype.kind == "c":
            raise Failure(f"the array {quoted(name)} is complex; only real numbers are read")
        return (
            values.astype(np.float64, copy=False) if values.dtype.kind in "iuf" else np.full(len(values), np.nan)
        ), None
    if set(map(type, values)) <= {int, float}:
        return np.array(values, np.float64), None
    numbers = np.array([value if type(value) in (int, float) else math.nan for value in values], np.float64)
    return numbers, np.array([value is None for value in values])
