"""Sinusoids fitted by least squares to samples at uneven times."""
