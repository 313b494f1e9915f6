"""The figures of `scmodules plot` and `scmodules evaluate`."""
