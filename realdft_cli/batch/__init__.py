"""Running a measurement on one input or on many, and handing each result to its writer or view."""
