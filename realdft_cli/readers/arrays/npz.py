"""Tables in NPZ: an array for each column, and for each entry of the record."""

import io
import math
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import Failure, quoted
from ...system.machine import require_memory
from ..raw_table import RawTable
from ..reading import Opening
from .columns import named_columns

_MOST_UNPACKED, _MOST_PACKING = 64 << 20, 200  # Columns k and f keep real spectra from packing a tenth as well.


def read_npz(opening: Opening) -> RawTable:
    data = opening.stream.read_all(cost=4, lines=False)[:]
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
    return named_columns({name: arrays[name] for name in names}, record)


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
