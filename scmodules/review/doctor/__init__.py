"""The checks of `scmodules doctor`."""
