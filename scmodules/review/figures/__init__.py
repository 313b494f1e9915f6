"""The report of a run, and the figures of `scmodules plot` and `scmodules evaluate`."""
