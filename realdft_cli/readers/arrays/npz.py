"""Tables in NPZ: an array for each column, and for each entry of the record."""

import io
import math
import zipfile
from typing import Any

from numpy.typing import NDArray

from ...advice import flag
from ...errors import Failure, quoted
from ...system.machine import require_memory
from ..libraries import damage_reported
from ..raw_table import RawTable
from ..reading import Opening
from .columns import named_columns
from .npy import read_array

_MOST_UNPACKED, _MOST_PACKING = 64 << 20, 200  # Columns k and f keep real spectra from packing a tenth as well.


def read_npz(opening: Opening) -> RawTable:
    data = opening.stream.read_all(cost=4, lines=False)[:]
    arrays: dict[str, NDArray[Any]] = {}
    with damage_reported("NPZ"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        if size > max(_MOST_UNPACKED, _MOST_PACKING * len(data)):
            raise Failure(f"would unpack to {size >> 20:,} MiB, far more than any table of its size does")
        require_memory(2 * size, "this NPZ", f"analyze a shorter slice with {flag('length')}")
        for member in members:
            with archive.open(member) as file:
                arrays[member.filename.removesuffix(".npy")] = read_array(file, member.file_size)
    listed = arrays.pop("columns", None)
    names = [name for name, array in arrays.items() if array.ndim == 1 and name != "channel_names"]
    if listed is not None and (absent := [name for name in map(str, listed.ravel()) if name not in names]):
        raise Failure(f"the NPZ lists a column {quoted(absent[0])} that it does not hold")
    record = {name: array.item() if array.ndim == 0 else array for name, array in arrays.items() if name not in names}
    record = {name: value for name, value in record.items() if not (isinstance(value, float) and math.isnan(value))}
    return named_columns({name: arrays[name] for name in names}, record)
