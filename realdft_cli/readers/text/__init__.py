"""From text to a `RawTable`: its encoding, dialect, layout and cells."""
