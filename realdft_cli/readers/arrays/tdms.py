"""TDMS, as LabVIEW writes it."""

import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager

from ... import units
from ...model import Report, Signal
from ..libraries import require_library
from ..meaning.sampling import reciprocal
from ..reading import Opening
from ..seekable import file_object
from ..stream import Stream
from .contents import Array, attributes_of
from .signals import open_arrays

_STEP = re.compile(rb"\x0c\0\0\0wf_increment\x0a\0\0\0(.{8})", re.DOTALL)


def open_tdms(opening: Opening) -> Signal:
    require_library("nptdms", "a TDMS file")
    return open_arrays(opening, "TDMS file", _contents)


def _contents(stream: Stream, report: Report) -> Iterator[Array]:
    import nptdms

    steps = _every_step(stream)
    with _library_silenced():
        file = nptdms.TdmsFile.open(file_object(stream))
    if file.file_status.incomplete_final_segment:
        report.warn("is cut short: read the samples that are there")
    yield from attributes_of((), file.properties)
    for group in file.groups():
        yield from attributes_of((group.name,), group.properties)
        for channel in group.channels():
            path, properties = (group.name, channel.name), channel.properties
            yield from attributes_of(path, properties)
            step, unit = (
                float(properties.get("wf_increment", 0)),
                units.time_unit(properties.get("wf_xunit_string") or "s"),
            )
            rate = reciprocal(step * units.TIME_UNITS[unit]) if unit and step > 0 else None
            steps.discard(step)
            load = channel.read_data
            yield Array(path, (len(channel),), channel.dtype.kind, load, properties.get("unit_string", ""), rate)
    if steps:
        report.warn(f"a channel's step changes partway, from {min(steps):g}; the last was taken for all of it")


def _every_step(stream: Stream) -> set[float]:
    """Any segment may state a new step, and the library keeps only each channel's last."""
    stream.seek(0)
    return {struct.unpack("<d", step)[0] for chunk in stream.chunks() for step in _STEP.findall(chunk)}


@contextmanager
def _library_silenced() -> Iterator[None]:
    """It prints its warnings."""
    from nptdms.log import log_manager

    level = log_manager.log_level
    log_manager.set_level(logging.CRITICAL)
    try:
        yield
    finally:
        log_manager.set_level(level)
