"""Stage 2: one region for each line, out of the summits that it makes from near and from far."""

import math
from bisect import bisect_left, bisect_right, insort
from operator import attrgetter

from .record import Look
from .summits import Region

_MOST_SPREAD = 0.15  # Of its frequency. A summit with a greater standard deviation is the colour of the noise.
_MOST_SPREAD_AT_AN_END = 0.03  # The same for what Hann hides: a wider sound there is a knock, which does not ring.
_HIDDEN = 0.25  # Of its power in the flat look.
_DISTINCT = 16  # Times its valleys' power. The fringes of a sound that comes twice reach 12, and ripple less.
_GAIN = 1.02  # A wider view of a line is a better one while it finds this much more power,
_GROWTH = 4  # and its cells are at most so many times as wide. A still wider one is a hump that the line stands on.
_MINOR = 0.1  # A hump is a line too if those that stand on it have under this share of its power, or else their floor.
_TALLER = 10  # A faint hump is only the floor, too, if so many distinct lines stand so many times as tall.
_centre = attrgetter("centre")


def linked(summits: list[Region], looks: list[Look]) -> list[Region]:
    """Strongest first."""
    kept: list[Region] = []
    for wider in sorted(summits, key=lambda region: (region.cell, region.look, -region.power)):
        if not _may_be_a_line(wider, looks):
            continue
        span = slice(bisect_left(kept, wider.first, key=_centre), bisect_right(kept, wider.last, key=_centre))
        beside = kept[max(0, span.start - 1) : span.start] + kept[span.stop : span.stop + 1]
        if not any(other.first < wider.centre < other.last for other in beside):
            inside, kept[span] = kept[span], []
            for region in _best_view(wider, inside):
                insort(kept, region, key=_centre)
    tallest = sorted(_top(region) for region in kept if region.height >= _DISTINCT)[-_TALLER:]
    least = tallest[0] / _TALLER if len(tallest) == _TALLER else 0
    lines = [region for region in kept if region.height >= _DISTINCT or _top(region) > least]
    return sorted(lines, key=lambda region: -region.power)


def _may_be_a_line(region: Region, looks: list[Look]) -> bool:
    spread = (region.spread - 1) / region.centre  # The window itself spreads a line by up to a bin.
    if spread < _MOST_SPREAD_AT_AN_END and region.height >= _DISTINCT:
        return True
    return spread < _MOST_SPREAD and looks[0].power[region.first : region.last + 1].sum() > _HIDDEN * region.power


def _best_view(wider: Region, inside: list[Region]) -> list[Region]:
    """What to keep of a summit, and of those that were seen inside it from nearer."""
    distinct = [region for region in inside if region.height >= _DISTINCT]
    by_chance = 3 * wider.floor * math.sqrt(wider.last - wider.first)
    has_gained = wider.power - by_chance > _GAIN * sum(region.power for region in inside)
    if not distinct:
        return [wider] if wider.power > sum(region.power for region in inside) else inside
    main = max(inside, key=lambda region: region.power)
    is_like_main = wider.cell <= _GROWTH * main.cell
    if distinct == [main] and is_like_main and (wider.look, has_gained) > (main.look, False):
        return [wider._replace(height=max(wider.height, main.height))]
    on_it = sum(region.power for region in distinct)
    if on_it < _MINOR * wider.power and has_gained:
        return [*distinct, wider._replace(power=wider.power - on_it)]
    return inside


def _top(region: Region) -> float:
    return region.height * region.floor
