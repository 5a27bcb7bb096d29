"""The sample rate that a file states in words, as a rate or as a step."""

import math
import re
from collections.abc import Iterator, Sequence

from ...dsp.sampling import reciprocal
from ...model import Report
from . import units

_START = r"(?:^|(?<=[\t#%;,/!(]))\s*"
_RATE = (
    r"(?:sampl(?:e|ing)|scan|acquisition|data|frame|abtast)[ _-]?(?:rate|freq(?:uency|uenz)?)|samples per second|"
    rf"\bf_?s|{_START}(?:rate|sr)"
)
_STEP = (
    r"sampl(?:e|ing)[ _-]?(?:interval|period|time|step)|time[ _-]?(?:step|interval|increment)|delta[ _-]?[xt]|"
    rf"\bx[ _-]?(?:incr(?:ement)?|step)|\bdt|Δt|{_START}(?:increment|interval)"
)
_LABEL = rf"(?:(?P<rate>{_RATE})|{_STEP})(?![a-z])(?:[ _]*[(\[](?P<unit>[^)\]\t]*)[)\]]|_(?P<suffix>[a-z]+))?"
_VALUE = (
    r"[\s:=]*(?:[a-z]\w*:\s*)?(?P<number>\+?(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?)(?![-\d:/]|[.,]\d)"
    r"(?P<gap>[ \t]?)(?P<unit>[^\W\d_][^\s,;()]*|1/s)?"
)
_RATE_UNIT = r"([kMG]?)(?:hz|hertz|sa?/s(?:ec)?|sps|samples?(?:/s(?:ec(?:ond)?)?)?|1/s|fps)|([kMG])"


def stated_rate(metadata: Sequence[list[str]], report: Report) -> float | None:
    """In Hz. A stated rate is preferred to a stated step, which is more often rounded."""
    found = sorted(_statements(metadata), key=lambda statement: not statement[0])
    rates = [rate for _, rate in found if 0 < rate < math.inf]
    if rates and max(rates) > 1.01 * min(rates):
        report.warn(f"states both {min(rates):g} and {max(rates):g} Hz, so neither was used; choose with --rate")
        return None
    return rates[0] if rates else None


def mentions_rate(cell: str) -> bool:
    return bool(re.search(_LABEL, cell, re.IGNORECASE))


def _statements(metadata: Sequence[list[str]]) -> Iterator[tuple[bool, float]]:
    """(whether it was a rate, the rate), for each label with a value after it or in the cell below."""
    for at, cells in enumerate(metadata):
        line = "\t".join(cells)[:2000]
        below = metadata[at + 1] if at + 1 < len(metadata) else []
        for label in re.finditer(_LABEL, line, re.IGNORECASE):
            column = line.count("\t", 0, label.end())
            value = re.match(_VALUE, line[label.end() :], re.IGNORECASE)
            if not value and column < len(below) and cells[column].strip() == label[0].strip():
                value = re.fullmatch(_VALUE, below[column][:100], re.IGNORECASE)
            if value and (rate := _in_hertz(label, value)):
                yield bool(label["rate"]), rate


def _in_hertz(label: re.Match[str], value: re.Match[str]) -> float | None:
    text = value["number"]
    thousands = re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text) and label["rate"]
    try:
        number = float(text.replace(",", "" if thousands else "."))
    except ValueError:
        return None
    factor = _rate_factor if label["rate"] else _step_factor
    unit = value["unit"] or ""
    if not factor(unit) and value["gap"] == "\t":  # The next cell may just as well be another label.
        unit = ""
    unit = unit or label["unit"] or label["suffix"] or ""
    amount = number * (factor(unit) if unit else 1)
    if not 1e-300 < amount < 1e300:
        return None
    return float(f"{amount:.15g}") if label["rate"] else reciprocal(amount)


def _rate_factor(unit: str) -> float:
    """0 for what is no unit of rate."""
    if not (found := re.fullmatch(_RATE_UNIT, unit.strip(" ."), re.IGNORECASE)):
        return 0
    prefix = found[1] or found[2] or ""
    return 1e-3 if unit.startswith("mHz") else {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}.get(prefix.lower(), 0)


def _step_factor(unit: str) -> float:
    return units.UNITS.get(units.time_unit(unit) or "", 0)
