"""Files that hold arrays rather than lines of text."""
