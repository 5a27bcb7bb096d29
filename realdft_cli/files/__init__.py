"""Reading and writing files. Nothing here prints: notes and warnings go to a `Report`."""
