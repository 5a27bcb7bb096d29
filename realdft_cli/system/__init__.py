"""The machine that the work runs on: its cores and memory, and ordered maps over them."""
