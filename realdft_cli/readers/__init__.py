"""Reading signals and saved spectra. Nothing here prints: notes and warnings go to a `Report`."""
