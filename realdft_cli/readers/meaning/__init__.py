"""From a `RawTable`, whatever its format, to a `Signal`: which columns are time, in what unit, and at what rate."""
