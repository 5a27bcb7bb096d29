"""Units of time, and the ways in which they are spelled."""

import re

DAY = 86400.0
YEAR = 365.25 * DAY
MONTH = YEAR / 12
TIME_UNITS = {
    "fs": 1e-15,
    "ps": 1e-12,
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "d": DAY,
    "week": 7 * DAY,
    "month": MONTH,
    "year": YEAR,
}
"""Seconds in each unit, under the name that --time-unit takes."""

_SPELLINGS = {
    "fs": r"f(?:emto)?{s}",
    "ps": r"p(?:ico)?{s}",
    "ns": r"n(?:ano)?{s}",
    "us": r"(?:[uµμ]|mi[ck]ro){s}",
    "ms": r"m(?:illi)?{s}",
    "s": r"{s}",
    "min": r"min(?:s|ut[eo][ns]?)?",
    "h": r"h|hrs?|hours?|stunden?",
    "d": r"d|days?|tage?",
    "week": r"weeks?",
    "month": r"months?",
    "year": r"yrs?|years?|jahre?",
}
_SECONDS = r"(?:s|se[ck]s?|se[ckg][ou]nd[eo]?[nrs]?)"
_UNIT = "|".join(f"(?P<{name}>{pattern.format(s=_SECONDS)})" for name, pattern in _SPELLINGS.items())


def time_unit(text: str) -> str | None:
    """The name in `TIME_UNITS` of a unit, however it is spelled."""
    found = re.fullmatch(_UNIT, text.strip(" .()[]{}").lower())
    return found.lastgroup if found else None
