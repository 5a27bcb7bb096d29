"""A table's chart as PNG or SVG."""
