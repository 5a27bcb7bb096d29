"""The Python front: the public functions, and the plumbing that only they need."""
