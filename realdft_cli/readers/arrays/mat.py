"""MATLAB's files of versions 4 to 7. Those of 7.3 are HDF5."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model import Report, Signal
from ...system.machine import require_memory
from ..libraries import require_library
from ..reading import Opening
from ..seekable import as_file, file_object
from ..stream import Stream
from .contents import Array, in_memory
from .plain_mat import plain_matrices
from .signals import open_arrays

_AUDIO = ["samplerate", "wavedata"]  # As libsndfile and sox write it. Its integers stand for -1 to 1.


def open_mat(opening: Opening) -> Signal:
    opening = as_file(opening)
    plain = plain_matrices(opening.stream)
    if plain is None:
        require_library("scipy", "a MAT file with compression or structs")
        return open_arrays(opening, "MAT file", _contents)
    if _is_audio(plain):
        from ..audio.sndfile import open_file

        return open_file(opening.stream.fileno(), opening.stack, opening.report)
    return open_arrays(opening, "MAT file", lambda *_: plain)


def _is_audio(arrays: list[Array]) -> bool:
    if [array.name for array in arrays] != _AUDIO or arrays[0].length != 1:
        return False
    return bool(arrays[1].shape[0] <= arrays[1].shape[-1] and arrays[0].load().item() % 1 == 0)


def _contents(stream: Stream, report: Report) -> Iterator[Array]:
    import scipy.io

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        declared = scipy.io.whosmat(file_object(stream))
        dense = [shape for _, shape, kind in declared if kind != "sparse"]
        require_memory(8 * sum(int(np.prod(shape, dtype=object)) for shape in dense), "its arrays", "save fewer")
        variables = scipy.io.loadmat(file_object(stream))
        arrays = list(_arrays_in(variables))
        if any(array.kind == "u" for array in arrays):
            # Logical arrays come as bytes. Loading with MATLAB's own types tells them, but would spoil complex ones.
            typed = _arrays_in(scipy.io.loadmat(file_object(stream), mat_dtype=True))
            logical = {array.path for array in typed if array.kind == "b"}
            arrays = [array for array in arrays if array.path not in logical]
    if any(isinstance(value, scipy.io.matlab.MatlabOpaque) for value in variables.values()):
        report.warn("holds a MATLAB object, such as a table or a timeseries, which cannot be read; save its arrays")
    return iter(arrays)


def _arrays_in(variables: dict[str, Any]) -> Iterator[Array]:
    for name, value in variables.items():
        if not name.startswith("__") and name != "None":  # SciPy's names for its own entries, and for objects.
            yield from _inside((name,), value)


def _inside(path: tuple[str, ...], value: Any) -> Iterator[Array]:
    if not isinstance(value, np.ndarray):
        return
    if not value.dtype.hasobject:
        yield from in_memory(path, value)
        return
    for number, element in enumerate(value.ravel("F"), 1):
        place = path if value.size == 1 else (*path, str(number))
        for field in value.dtype.names or ():
            yield from _inside((*place, field), element[field])
        if not value.dtype.names:  # A cell.
            yield from _inside(place, element)
