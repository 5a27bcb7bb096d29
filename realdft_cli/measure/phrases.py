"""The phrases of a summary."""

from ..errors import counted

_SPANS = ((86400 * 365.25, "years", 3), (86400, "days", 3), (3600, "h", 2), (60, "min", 2))


def signal(n: int, rate: float | None, rate_source: str, channels: int) -> list[str]:
    if rate is None:
        return [f"N = {n:,}", "no sample rate (see --rate)", counted(channels, "channel")]
    return [f"N = {n:,}", f"{hertz(rate, 7)} ({rate_source})", duration(n / rate), counted(channels, "channel")]


def bin_width(n: int, rate: float | None) -> str:
    return f"bin width {hertz(rate / n, 4)}" if rate else f"bin width 1/{n}"


def hertz(value: float, digits: int) -> str:
    for scale, prefix in ((1e9, "G"), (1e6, "M")):
        if value >= scale:
            return f"{value / scale:.{digits}g} {prefix}Hz"
    return f"{value:.{max(digits, 6 * (value >= 1e4))}g} Hz"


def duration(seconds: float) -> str:
    for size, name, least in _SPANS:
        if seconds >= least * size:
            return f"{seconds / size:.4g} {name}"
    size, name = next((unit for unit in ((1, "s"), (1e-3, "ms"), (1e-6, "us")) if seconds >= unit[0]), (1e-9, "ns"))
    return f"{seconds / size:.4g} {name}"
