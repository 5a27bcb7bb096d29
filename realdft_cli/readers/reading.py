"""The options that steer the reading of an input."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    """What the user said about an input. None leaves a matter to be worked out."""

    rate: float | None = None
    raw: tuple[str, int] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    time_column: str | None = None
    time_unit: str | None = None
    uneven: str | None = None
    missing: str | None = None
