"""--envelope: a source whose samples are those of its envelope."""

from functools import partial
from typing import Any, Literal

from ...advice import flag
from ...errors import Failure
from ...options import values
from ...options.declaring import Value, option
from ...options.values import Band
from ...system.machine import require_memory
from ...units import spelled
from .options import BEFORE
from .source import Source

Envelope = Band | Literal["auto"]
_LEAST_BINS = 4  # In the band: a carrier, and room for its two sidebands.
_BYTES_A_MARGIN_SAMPLE = 16 * 8 * 6  # A piece is up to 16 margins, and there are six copies of it.


def _parsed(text: str) -> Envelope:
    if text == "auto":
        return "auto"
    band: Band = values.BAND.parse(text) if ":" in text else (0, 0)
    if band[0] == band[1]:
        raise ValueError("give auto, or a band with some width, such as 2k:4k")
    return band


ENVELOPE = option(
    Value("LO:HI|auto", _parsed, values.BAND.as_text, ("auto",)),
    "Measure the envelope of a band instead of the signal; auto brings out repeated knocks.",
    section=BEFORE,
)


def recorded(band: Envelope | None, source: Source) -> dict[str, Any]:
    if band is None or band == "auto":
        return {"envelope": band} if band else {}
    return {"envelope": f"{band[0]:g}:{min(band[1], (source.rate or 1) / 2):g}"}


def take_envelope(source: Source, band: Envelope) -> None:
    from ...dsp import envelope

    if band == "auto":
        source.report.note("envelope of the flattened spectrum, as a logarithm: its levels are relative")
        source.channels = [channel._replace(unit="") for channel in source.channels]
        source.pass_through(envelope.of_knocks)
        return
    rate = source.required_rate(f"a band for {flag('envelope')}")
    low, high = band[0] / rate, min(band[1] / rate, 0.5)
    if low >= 0.5:
        raise Failure(f"{flag('envelope')} is empty: the spectrum ends at {spelled(rate / 2, 'Hz', 7)}; lower it")
    if source.expected and source.expected * (high - low) < _LEAST_BINS:
        raise Failure(f"{flag('envelope')} is too narrow to show any change in so short a record; widen it")
    needed = _BYTES_A_MARGIN_SAMPLE * envelope.margin_of(low, high) * len(source.channels)
    require_memory(needed, "the envelope of so narrow a band", f"widen {flag('envelope')}")
    source.report.facts.append(f"envelope of {spelled(low * rate, 'Hz')} to {spelled(high * rate, 'Hz')}")
    source.pass_through(partial(envelope.of_a_band, low=low, high=high, live=source.piped))
