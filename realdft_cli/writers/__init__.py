"""Saving tables and audio. Nothing here prints: notes and warnings go to a `Report`."""
