"""From a table to its signal, or to a refusal whose advice has been tried on that table."""

from dataclasses import replace

import numpy as np

from ...errors import Failure
from ...model import Hole, Report, Signal
from ..raw_table import RawTable
from ..reading import Reading, TextReading
from ..ways import Refusal, Settings, ways_out, with_advice
from .timebase import meaning_of


def table_signal(table: RawTable, reading: Reading, wanted: tuple[str, ...], report: Report) -> Signal:
    """`wanted` is what -c gives."""

    def trial(settings: Settings) -> None:
        other = changed(reading, settings)
        parsing = {name: getattr(other, name) for name in settings if name in TextReading.declared and name != "rate"}
        parsed = table.parsed_with(**parsing) if parsing and table.parsed_with else table
        try_table(parsed, other, (str(settings["channel"]),) if "channel" in settings else wanted)

    try:
        meaning = meaning_of(table, reading, wanted, report)
    except Refusal as refusal:
        raise Failure(with_advice(refusal, trial)) from None
    if meaning.harm:
        report.warn(with_advice(meaning.harm, trial))

    def hole(channel: int, sample: int) -> Hole:
        """A hole is refused only once it is met, since the slice that is measured may not have it."""
        refusal = meaning.refusal_of_a_hole(channel, sample)
        return Hole(refusal.message, ways_out(refusal, trial))

    return replace(meaning.signal, hole=hole if meaning.signal.times is None else None)


def try_table(table: RawTable, reading: Reading, wanted: tuple[str, ...]) -> None:
    """Raises what reading the whole of it would raise, and also what would spoil its signal."""
    meaning = meaning_of(table, reading.but(is_a_trial=True), wanted, Report())
    if meaning.harm:
        raise meaning.harm
    for channel, column in enumerate(meaning.columns):
        is_sound = np.isfinite(column.values)
        if not (is_sound.any() if reading.missing or meaning.signal.times is not None else is_sound.all()):
            raise meaning.refusal_of_a_hole(channel, 0)


def changed(reading: Reading, settings: Settings) -> Reading:
    """As if they had been typed."""
    options = {name: Reading.declared[name] for name in settings if name != "channel"}
    values = {name: each.value.parse(str(settings[name])) if each.value else True for name, each in options.items()}
    return reading.but(**values)
