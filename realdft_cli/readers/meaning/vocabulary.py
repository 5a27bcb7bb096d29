"""The words that tables use for time, for an index and for units."""

import re

from ...units import time_unit

_TIME_WORD = (
    r"(?:date|up|run)?time(?:r|s|stamps?)?|date|datum|elapsed|epoch|clock|ts|utc|"
    r"zeit(?:stempel|punkt)?|uhrzeit|temps|tiempo|fecha|tempo|tid|tijd|czas|čas|aika|время|时间|時間|時刻"
)
_INDEX = (
    r"(?:(?:sample|row|scan|record|point|frame)s?|index|idx|seq|sequence|counter|no|nr|number|num|id|unnamed|[ink])"
)
_OTHER_UNIT = (
    r"[pnuµμmkMG]?(?:v|a|w|n|g|m|pa|hz|ohms?|bar|volts?|amps?|amperes?|m/s\S*|rad\S*)|°.*|deg\S*|db\w*|%|mmhg|"
    r"counts?|sequence|samples?|a\.?u\.?|rpm|psi|[hm]+:[hms:.]+"
)


def is_unit(cell: str) -> bool:
    """Whether a cell belongs in a row of units."""
    return bool(time_unit(cell) or re.fullmatch(rf"[(\[].*[)\]]|{_OTHER_UNIT}", cell, re.IGNORECASE))


def unit_symbol(text: str) -> str:
    """V for Volts and A for Ampere. Other units stay as they are written."""
    if re.fullmatch(r"(?i)volts?", text):
        return "V"
    return "A" if re.fullmatch(r"(?i)amp(?:ere)?s?", text) else text


def is_step(cell: str) -> bool:
    """Whether a cell is an amount of time, such as '0.004 sec'."""
    return cell[:1].isdigit() and time_unit(cell.lstrip("0123456789.,")) is not None


def split_name(name: str) -> tuple[list[str], str]:
    """The words of a column's name in lower case, and what it has in brackets: 'Time (ms)' gives ['time'], 'ms'."""
    bracket = re.search(r"[(\[{]([^(\[{]*)[)\]}]\s*$", name)
    bare = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[: bracket.start()] if bracket else name)
    bare = re.sub(r"(?i)^(time|t)(?=[mun]s(?:ec)?$)", r"\1 ", bare)
    return re.findall(r"[^\W\d_]+", bare.lower()), bracket[1].strip() if bracket else ""


def unit_in_words(words: list[str]) -> str | None:
    """The unit in such names as time_ms and seconds_elapsed. A lone letter counts only beside a word for time."""
    return next(
        (
            unit
            for word in words
            if (unit := time_unit(word)) and ((len(word) > 1 and word != "fs") or mentions_time(words) or "in" in words)
        ),
        None,
    )


def mentions_time(words: list[str]) -> bool:
    return words[:1] == ["t"] or any(re.fullmatch(_TIME_WORD, word) for word in words)


def is_time_name(name: str) -> bool:
    """Whether a name says time and nothing else, as 'Elapsed time (s)' does and 'Rise time' does not."""
    words, _ = split_name(name)
    if words[:1] == ["x"] and words[1:] in (["axis"], ["value"], ["values"]):
        return True
    rest = [word for word in words if not time_unit(word) and word not in ("in", "stamp")]
    return all(mentions_time([word]) for word in rest) and bool(rest or unit_in_words(words))


def is_date_name(name: str) -> bool:
    return bool({"date", "datum", "datetime", "fecha"} & set(split_name(name)[0]))


def is_index_name(name: str) -> bool:
    words, _ = split_name(name)
    return all(re.fullmatch(_INDEX, word) for word in words) if words else name == "#"
