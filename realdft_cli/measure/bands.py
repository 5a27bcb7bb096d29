"""The level in each of some bands."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..advice import command, flag
from ..dsp.dft.forms import decibels
from ..dsp.dft.lengths import next_power_of_two
from ..dsp.spectra import even_power, octaves
from ..dsp.spectra.even_power import Powers
from ..dsp.spectra.octaves import Passband
from ..dsp.spectra.weighting import Weighting, power_gain
from ..errors import Failure, WrongUsage, counted
from ..model import Floats
from ..options import values
from ..options.declaring import Options, option, switch
from ..options.values import Band
from ..table import Bars, Block, Column, Slices, Table
from ..units import spelled
from .common import limits
from .common.columns import CHANNEL, FILE, integrated_unit, shared_unit
from .common.options import INTEGRATE, WEIGHTING
from .common.phrases import weighting_facts
from .common.source import Source

FULL_SCALE_SINE = math.sqrt(0.5)
_MOST_PER_OCTAVE = 96
_THIRDS = 3
_LOWEST_HEARD, _AUDIO_RATES, _LOWEST_OTHERWISE = 20.0, 8000, 1e-3  # Hz, Hz, and a share of the rate.
_LEAST_BINS = 4  # In a band, of a frame and of the whole record. A tone at its centre then loses under 0.25 dB.
_USUAL_FRAME, _LONGEST_FRAME = 1 << 16, 1 << 26
_FRAME_OVER_THE_RECORD = 4  # A longer frame than so many records resolves no more.
_COPIES_OF_A_FRAME = 16
_MUCH_FROM_THE_ENDS = 1.26  # Times the power without them, which is 1 dB.
_MOST_OVER_THE_ENDS = 4  # A band with more times their power has that from something else near an end, such as a click.
_DEEPEST_THAT_MATTERS = 1e-3  # Of the strongest band's power. A short tone spills that much into other bands.
_CENTRE = Column("hz", "axis", unit="Hz", label="frequency")
_LOW, _HIGH = (Column(name, "axis", unit="Hz") for name in ("lo", "hi"))


class BandsOptions(Options):
    per_octave: int | None = option(
        values.whole_number(1, _MOST_PER_OCTAVE), f"Bands an octave, up to {_MOST_PER_OCTAVE}. Default: {_THIRDS}."
    )
    band: Band | None = option(values.BAND, "The bands whose centres lie there; with --total, the two edges.")
    edges: tuple[float, ...] | None = option(values.EDGES, "Your own bands, in Hz: 0.5,4,8,13,30.")
    total: bool = switch("One row: all of --band, or everything but DC.")
    weighting: Weighting = WEIGHTING
    integrate: int | None = INTEGRATE
    ref: float = option(
        values.POSITIVE,
        "The rms that is 0 dB: 1 for dBV, 20e-6 for dB SPL. Default: a full-scale sine's.",
        default=FULL_SCALE_SINE,
    )

    def check(self) -> None:
        if sum(map(bool, (self.per_octave, self.edges, self.total))) > 1:
            raise WrongUsage(
                f"{flag('per_octave')}, {flag('edges')} and {flag('total', True)} each set the bands; choose one"
            )
        if self.edges and self.band:
            raise WrongUsage(f"{flag('edges')} gives the bands outright, so leave out {flag('band')}")
        if self.total and self.band and self.band[0] == self.band[1]:
            raise WrongUsage(f"with {flag('total', True)}, {flag('band')} gives the two edges, so they must differ")
        starts_at_dc = self.edges[0] == 0 if self.edges else self.total and not (self.band and self.band[0])
        if self.integrate and starts_at_dc:
            way_out = f"begin {flag('edges')} above 0" if self.edges else f"give one, as in {flag('band', '10:1k')}"
            raise WrongUsage(
                f"{flag('integrate')} needs a lower edge, or drift would be all that it measures; {way_out}"
            )


def bands(source: Source, options: BandsOptions) -> Table:
    rate = source.required_rate(command("bands"))
    wanted = _passbands(options, rate)
    size = _frame_size(wanted, rate)
    known, samples = source.at_least(size // _FRAME_OVER_THE_RECORD, live=False)
    size = min(size, next_power_of_two(_FRAME_OVER_THE_RECORD * known))
    limits.require_room_for_transform(size, size, channels=len(source.channels), copies=_COPIES_OF_A_FRAME)
    powers = even_power.powers(samples, size)
    limits.refuse_overflow(powers.even)
    _mind_silence(source, powers.even)
    passbands = _resolved(wanted, options, source, rate)

    def in_bands(power: Floats) -> Floats:
        edges = ((band.low * size / rate, band.high * size / rate) for band in passbands)
        return np.column_stack([even_power.share_between(power, low, high) for low, high in edges])

    gain = power_gain(np.arange(size // 2 + 1) * rate / size, options.weighting, options.integrate)
    levels = Powers(*(in_bands(power * gain) for power in powers))
    rms = np.sqrt(levels.even).ravel()
    _warn_of_the_ends(source, levels, passbands, options)
    source.report.facts.extend(weighting_facts(options.weighting, options.integrate))
    low, high, nominal = np.tile(np.array(passbands).T, len(source.channels))
    names = np.repeat(np.array(source.channel_names, object), len(passbands))
    block = [np.full(len(rms), source.name, object), names, nominal, low, high, rms, decibels(rms / options.ref)]
    record = {"n": size, **source.record(), "samples": source.count, "weighting": options.weighting, "ref": options.ref}
    record["integrate"] = options.integrate or 0
    table = bands_of_many(options, integrated_unit(shared_unit(source.channels), options.integrate))
    return replace(table, blocks=Slices.of(block), record=record.copy, summary=source.summary)


def bands_of_many(options: BandsOptions, unit: str = "") -> Table:
    """The table, still with no rows, that the bands of several inputs are gathered in."""
    reference = f" re {options.ref:.4g} {unit}".rstrip() if unit or options.ref != FULL_SCALE_SINE else ""
    rms, level = Column("rms", unit=unit), Column("dB", quantity="dB", unit=f"dB{reference}", label="level")
    columns = [FILE, CHANNEL, _CENTRE, _LOW, _HIGH, rms, level]

    def levels(block: Block) -> Floats:
        return block[columns.index(rms)][None]

    are_octaves = not (options.edges or options.total)
    chart = Bars(_CENTRE, _LOW, _HIGH, level, (FILE, CHANNEL), logarithmic=are_octaves)
    return Table("bands", columns, [], chart=chart, levels=levels, group=2, row_noun="bands")


def _passbands(options: BandsOptions, rate: float) -> list[Passband]:
    nyquist = rate / 2
    low, high = options.band or (0, math.inf)
    if options.edges or options.total:
        found = [Passband(*pair) for pair in pairwise(options.edges or (low, high))]
    else:
        low = low or (_LOWEST_HEARD if rate >= _AUDIO_RATES else _LOWEST_OTHERWISE * rate)
        if 0 < high < low:  # Only the upper end was given, and it lies below the usual lower one.
            low = _LOWEST_OTHERWISE * 2 * high
        found = octaves.between(low, min(high, rate) if high < math.inf else nyquist, options.per_octave or _THIRDS)
    if options.edges and found[-1].low >= nyquist:
        raise Failure(f"{flag('edges')} has a band from {found[-1].low:g} Hz, but the spectrum ends at {nyquist:g} Hz")
    found = [band._replace(high=min(band.high, nyquist)) for band in found if band.low < nyquist]
    if not found:
        raise Failure(f"{flag('band')} holds no band's centre, in a spectrum that ends at {nyquist:g} Hz; widen it")
    return found


def _frame_size(passbands: list[Passband], rate: float) -> int:
    """The first edge above DC must lie a few bins up, too. A last band that Nyquist cuts short does not count."""
    widths = [band.high - band.low for band in passbands[:-1] or passbands]
    narrowest = min(*widths, passbands[0].low or math.inf)
    return max(_USUAL_FRAME, next_power_of_two(math.ceil(min(_LEAST_BINS * rate / narrowest, _LONGEST_FRAME))))


def _resolved(passbands: list[Passband], options: BandsOptions, source: Source, rate: float) -> list[Passband]:
    """Bands that are too narrow for the record are left out, unless they were asked for."""
    least = _LEAST_BINS * rate / source.count
    narrow = [band for band in passbands if band.high - band.low < least]
    if not options.edges:  # A last band that Nyquist cuts short is as it should be.
        narrow = [band for band in narrow if band.high < rate / 2 or (options.total and band.low)]
    if not narrow:
        return passbands
    duration, lowest = spelled(source.count / rate, "s"), spelled(narrow[0].low, "Hz")
    if options.edges or options.total or (options.band and options.band[0]) or len(narrow) == len(passbands):
        source.report.warn(
            f"{duration} is too short to resolve {counted(len(narrow), 'band')}, from {lowest} up, "
            f"which would take {spelled(_LEAST_BINS / min(band.high - band.low for band in narrow), 's', 2)}; "
            "such levels are mixed with their neighbours'"
        )
        return passbands
    source.report.facts.append(f"{counted(len(narrow), 'band')} too narrow for {duration} left out")
    return [band for band in passbands if band not in narrow]


def _mind_silence(source: Source, power: Floats) -> None:
    silent = [name for name, channel in zip(source.channel_names, power, strict=True) if not channel.any()]
    if len(silent) == len(power):
        raise Failure("is silent or constant, so it has no level")
    if silent:
        source.report.warn(f"channel {', '.join(silent)} is silent or constant")


def _warn_of_the_ends(source: Source, levels: Powers, passbands: list[Passband], options: BandsOptions) -> None:
    """A record that begins and ends abruptly has a little power at every frequency.

    A drift or a strong low tone so spills into higher bands, and integration magnifies what spills into low ones.
    """
    is_raised = levels.even > _MUCH_FROM_THE_ENDS * levels.tapered
    is_raised[:, 0] &= passbands[0].low > 0 or options.weighting != "Z"  # What reaches down to DC only loses.
    is_from_the_ends = bool(options.integrate) | (levels.even < _MOST_OVER_THE_ENDS * levels.of_the_ends)
    matters = levels.even > _DEEPEST_THAT_MATTERS * levels.even.max(axis=1, keepdims=True)
    if (spoiled := is_raised & is_from_the_ends & matters).any():
        band = passbands[int(spoiled.any(axis=0).argmax())]
        low, high = spelled(band.low, "Hz"), spelled(band.high, "Hz")
        source.report.warn(
            f"the record's abrupt ends raise the level between {low} and {high} by over 1 dB; "
            f"take a longer record, or use {command('psd')}, whose frames fade in and out"
        )
