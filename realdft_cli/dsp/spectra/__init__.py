"""Spectra that are averaged or summed: windows, frames, trends, Welch's method, bands and weighting."""
