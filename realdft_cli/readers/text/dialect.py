"""How a table's lines split into cells, and how its numbers are written."""

import csv
import math
import re
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, pairwise

from ...errors import Failure, quoted
from ...model import Report
from ..meaning import stamps
from .decode import Text

SPACES = " "
"""As a delimiter, any run of spaces and tabs."""
DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", SPACES: "space"}
NUMBER, STAMP, MISSING, EMPTY, TEXT = "NSMET"
"""The kinds of cell."""

COMMENT = r"[ \t]*(?:#(?!(?i:N/?A|NV|[A-Z]+/?0?[!?])(?!\w))|%|//|!|;(?![^\n]*;))"
"""The start of a comment line. A spreadsheet's #N/A or #DIV/0! is none."""
_MISSING = re.compile(r'""|[-+]?nan|n/?a|nat|null|none|<na>|-+|\?|\.|#n/?[av]|#[a-z]+/?0?[!?]', re.IGNORECASE)
_WORD = re.compile(r""""[^"]*"|'[^']*'|\S+""")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LONGEST_SAMPLE = 2000
_CLEAR_LEAD = 1.1


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str
    grouping: bool = False
    """Whether a lone 1,234 (or 1.234, with decimal commas) is a thousand and more."""

    @property
    def other_mark(self) -> str:
        return "," if self.decimal == "." else "."

    def split(self, line: str) -> list[str]:
        """The cells of one line, without quotes or padding."""
        if line.strip() == '""':  # How pandas writes a missing value in a table of one column.
            return ['""']
        if self.delimiter == SPACES:
            cells = _WORD.findall(line)
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = line.split(self.delimiter)
        else:
            cells = line.split(self.delimiter)
        return [unquoted(cell) for cell in cells]

    def is_comment(self, line: str) -> bool:
        return bool(re.match(COMMENT, line)) and not line.lstrip().startswith(self.delimiter)

    def number(self, cell: str) -> float:
        """NaN where the cell is no number."""
        if not _number_pattern(self).fullmatch(cell):
            return math.nan
        return float(cell.translate(_to_python(self.decimal)))

    def kind(self, cell: str) -> str:
        if not cell:
            return EMPTY
        if _number_pattern(self).fullmatch(cell):
            return NUMBER
        return MISSING if _MISSING.fullmatch(cell) else STAMP if stamps.is_stamp(cell) else TEXT


def unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"" else cell


@cache
def _number_pattern(dialect: Dialect) -> re.Pattern[str]:
    point, other = (r"\.", ",") if dialect.decimal == "." else (",", r"\.")
    gaps = "\u00a0\u202f'’" + " " * (dialect.delimiter in ";\t")
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)" if point != "," else r"(?:\d+(?:,\d+)?|,\d+)"
    grouped = (
        rf"[1-9]\d{{0,2}}(?:(?:[{gaps}]\d{{3}})+(?:{point}\d+)?"
        rf"|(?:{other}\d{{3}})+{point}\d+|(?:{other}\d{{3}}){{{1 if dialect.grouping else 2},}})"
    )
    return re.compile(rf"[-+−]?(?:{plain}(?:[eEdD][-+−]?\d+)?|{grouped}|(?i:inf(?:inity)?)|∞)", re.ASCII)


@cache
def _to_python(decimal: str) -> dict[int, str | None]:
    dropped = dict.fromkeys(" \u00a0\u202f'’" + ("," if decimal == "." else "."))
    return str.maketrans({**dropped, decimal: ".", "−": "-", "d": "e", "D": "e", "∞": "inf"})


def sniff(text: Text, delimiter: str | None, decimal: str | None, report: Report) -> Dialect:
    """The dialect under which most of the digits, in lines from all over the file, are whole numbers or stamps."""
    lines = [line[:_LONGEST_SAMPLE] for line in text.sample(24) if re.search(r"\d|inf", line)]
    lines = [line for line in lines if not re.match(r"\s*[#%]", line)]
    weights = [(1 - len(re.findall(r"[^\W\deE]", line)) / len(line)) ** 4 + 1e-6 for line in lines]
    heavy = [line for line, weight in zip(lines, weights, strict=True) if weight >= 0.5 * max(weights)]
    present = [mark for mark in "\t;|" if 2 * sum(mark in line for line in heavy) > len(heavy)]
    best, best_score = None, 0.0
    for mark in [delimiter] if delimiter else [*present, SPACES, ","] if decimal == "," else [*present, ",", SPACES]:
        for point in decimal or ".,":
            candidate = Dialect(mark, point)
            candidate = replace(candidate, grouping=decimal is not None or _shows_grouping(heavy, candidate))
            score = sum(weight * _share_read(line, candidate) ** 4 for line, weight in zip(lines, weights, strict=True))
            if best is None or score > _CLEAR_LEAD * best_score:
                best, best_score = candidate, score
    assert best is not None
    if not delimiter and best.delimiter == "\t" and _is_aligned_by_tabs(heavy, best):
        best = replace(best, delimiter=SPACES)
    if not delimiter and not decimal and best == Dialect(",", ".") and _comma_is_decimal(text, heavy, report):
        best = Dialect(";", ",")
    if not decimal:
        _mind_thousands(heavy, best, report)
    if best.delimiter != "," and any(len(best.split(line)) > 1 for line in heavy):
        report.facts.append(f"{DELIMITER_NAMES.get(best.delimiter, repr(best.delimiter))}-separated")
    if best.decimal == ",":
        report.facts.append("decimal commas")
    return best


def _share_read(line: str, dialect: Dialect) -> float:
    values = "".join(cell for cell in dialect.split(line) if dialect.kind(cell) in (NUMBER, STAMP))
    return sum(map(str.isdigit, values)) / max(1, sum(map(str.isdigit, line)))


def _is_aligned_by_tabs(lines: list[str], dialect: Dialect) -> bool:
    """Whether all lines hold as many cells, but with more or fewer tabs between them."""
    places = {tuple(at for at, cell in enumerate(dialect.split(line)) if cell) for line in lines}
    return len({filled[-1:] for filled in places}) > 1 and {len(line.split()) for line in lines} == {len(min(places))}


def _comma_is_decimal(text: Text, sample: list[str], report: Report) -> bool:
    """Whether lines such as 0,375 are one column, not two of integers."""
    one = Dialect(";", ",")
    numbers = [line.strip() for line in sample if one.kind(line.strip()) == NUMBER]
    if len(numbers) < max(2, 0.8 * len(sample)) or 5 * sum("," in line for line in numbers) < len(numbers):
        return False
    top = [line.strip() for _, line in islice(text.lines(), 400) if line.strip()]
    first = next((at for at, line in enumerate(top) if one.kind(line) == NUMBER), 0)
    names = [name for name in Dialect(",", ".").split(top[first - 1]) if name] if first else []
    in_order = [line for line in top[first:] if one.kind(line) == NUMBER]
    numbers += in_order
    fractions = [line.partition(",")[2] for line in numbers if "," in line]
    only_decimal = any(re.search(r"^-0,|,0\d|,\d+[eE]", line) for line in numbers)
    has_two_names = len(names) == 2 and not re.search(r"\d,\d+$", top[first - 1])
    if has_two_names and not (only_decimal and ", " in top[first - 1]):
        return False
    if only_decimal or len(set(in_order)) > 1 < sum("," not in line for line in in_order):
        return True
    wholes = [one.number(line.partition(",")[0]) for line in in_order]
    climbs = len(wholes) > 2 and all(a < b for a, b in pairwise(wholes))
    ragged_zeros = len(set(map(len, fractions))) > 1 and any(fraction.endswith("0") for fraction in fractions)
    if climbs or ragged_zeros or (not names and any("." in line for line in numbers)):
        return False
    example = quoted(next(line for line in numbers if "," in line))
    if len(names) != 1 and set(wholes) != {0}:
        raise Failure(f"{example} could be one number or two columns; say --decimal , or --delimiter ,")
    if max(map(len, fractions)) > 2 and set(wholes) != {0}:
        report.warn(f"{example} was read as one number, as there is one name; for two columns say --delimiter ,")
    return True


def _numbers_with(mark: str, lines: list[str], dialect: Dialect) -> list[str]:
    return [cell for line in lines for cell in dialect.split(line) if mark in cell and dialect.kind(cell) == NUMBER]


def _shows_grouping(lines: list[str], dialect: Dialect) -> bool:
    """Whether there is a 1,234.5 or a 1,234,567, or several 1,234 among numbers such as 0.5."""
    if _numbers_with(dialect.other_mark, lines, dialect):
        return True
    has_fractions = not all(map(_EITHER.fullmatch, _numbers_with(dialect.decimal, lines, dialect)))
    return has_fractions and len(_numbers_with(dialect.other_mark, lines, replace(dialect, grouping=True))) > 1


def _mind_thousands(lines: list[str], dialect: Dialect, report: Report) -> None:
    """Speak up where a mark before three digits could mean something else."""
    if dialect.grouping:
        marked = _numbers_with(dialect.other_mark, lines, dialect)
        if dialect.delimiter != "," and marked and all(re.fullmatch(r"-?\d+(,\d{3}){2,}", cell) for cell in marked):
            raise Failure(f"{quoted(marked[0])} could be one number or several; say --decimal . or --delimiter ,")
        return
    marked = _numbers_with(dialect.decimal, lines, dialect)
    if dialect.decimal == ".":
        is_usual = dialect.delimiter != ";"
    else:  # Between semicolons, or alone on its line, where `_comma_is_decimal` has weighed it.
        is_usual = dialect.delimiter == ";" and any(line.count(";") != 1 or not line.endswith(";") for line in lines)
    if not is_usual and marked and all(map(_EITHER.fullmatch, marked)):
        report.warn(f"{quoted(marked[0])} was read as a fraction; if it is not, say --decimal {dialect.other_mark}")
