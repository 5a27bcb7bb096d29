"""Parting a tone from its harmonics and its noise: by a fit where it has few cycles, and otherwise in frames."""
