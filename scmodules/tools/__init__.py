"""The commands of the `scmodules` toolbox."""
