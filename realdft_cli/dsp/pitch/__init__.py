"""How often a signal repeats."""
