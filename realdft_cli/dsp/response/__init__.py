"""The maths of `transfer`: cross-spectra, delays, and the kind of input."""
