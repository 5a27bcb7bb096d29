"""Tables in text: encoding, dialect, layout, cells, and the time base."""
