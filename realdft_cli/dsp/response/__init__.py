"""The maths of `transfer`: cross-spectra, delays, clocks, and the kind of input."""
