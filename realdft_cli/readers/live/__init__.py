"""Text that is taken line by line as it arrives, from a sensor that may never stop."""
