"""HDF5, and the formats that are built on it: MAT 7.3 and netCDF-4."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Report, Signal
from ..libraries import require_library
from ..reading import Opening
from ..seekable import file_object
from ..stream import Stream
from .contents import Array, attributes_of
from .signals import open_arrays

_MATLABS_OWN = ("#refs#", "#subsystem#")
_MATLAB_NUMBERS = r"double|single|u?int\d+|cell|struct"
_MOST_CELLS = 4096


def open_hdf5(opening: Opening) -> Signal:
    require_library("h5py", "an HDF5 or MAT 7.3 file")
    return open_arrays(opening, "HDF5 file", _contents)


def _contents(stream: Stream, report: Report) -> Iterator[Array]:
    import h5py

    return _inside((), h5py.File(file_object(stream), "r"), set(), report)


def _inside(path: tuple[str, ...], node: Any, seen: set[object], report: Report) -> Iterator[Array]:
    import h5py

    if node.id in seen:
        return
    seen.add(node.id)
    attributes = _attributes(node)
    matlab_class = _text(attributes.get("MATLAB_class", "double"))
    if "MATLAB_object_decode" in attributes:
        report.warn("holds a MATLAB object, such as a table or a timeseries, which cannot be read; save its arrays")
    if not re.fullmatch(_MATLAB_NUMBERS, matlab_class) or {"MATLAB_sparse", "MATLAB_empty"} & set(attributes):
        return
    yield from attributes_of(path, attributes)
    if isinstance(node, h5py.Group):
        for name in node:
            link = node.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                report.warn(f"'{'/'.join((*path, name))}' is a link to another file, and was not followed")
            elif isinstance(link, h5py.HardLink) and name not in _MATLABS_OWN:
                yield from _inside((*path, name), node[name], seen, report)
    elif not isinstance(node, h5py.Dataset) or node.shape is None:
        return
    elif node.external or node.is_virtual:
        report.warn(f"'{'/'.join(path)}' keeps its values in other files, and was not followed")
    elif h5py.check_ref_dtype(node.dtype) is h5py.Reference and node.size <= _MOST_CELLS:  # MATLAB's cells.
        for number, reference in enumerate(filter(None, np.ravel(node[()])), 1):
            yield from _inside((*path, str(number)), node.file[reference], seen, report)
    else:
        yield from _arrays_of(path, node, attributes)


def _arrays_of(path: tuple[str, ...], dataset: Any, attributes: dict[str, Any]) -> Iterator[Array]:
    fields = dataset.dtype.names or ()
    if fields == ("real", "imag"):
        yield Array(path, dataset.shape, "c", partial(np.asarray, dataset))
        return
    for name in fields:
        kind = dataset.dtype[name]
        yield Array((*path, name), dataset.shape + kind.shape, kind.base.kind, partial(dataset.__getitem__, name))
    is_only_a_dimension = _text(attributes.get("NAME", "")).startswith("This is a netCDF dimension")
    if not fields and not is_only_a_dimension:
        unit = next((_text(value) for name, value in attributes.items() if name.lower() in ("unit", "units")), "")
        load = partial(_unpacked, dataset, attributes)
        yield Array(path, dataset.shape, dataset.dtype.kind, load, unit.partition(" since ")[0])


def _unpacked(dataset: Any, attributes: dict[str, Any]) -> NDArray[Any]:
    """The values, by the CF conventions where the dataset follows those."""
    values = np.asarray(dataset[()])
    for name in ("_FillValue", "missing_value"):
        if name in attributes:
            values = np.where(np.isin(values, attributes[name]), np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        values = values.astype(np.float64) * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    return values


def _attributes(node: Any) -> dict[str, Any]:
    found = {}
    for name in node.attrs:
        with suppress(OSError, TypeError):  # A type that NumPy has no match for.
            found[name] = node.attrs[name]
    return found


def _text(value: object) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
