"""SeisComP modules that pick, measure and locate.

The commands, their settings and their outputs are the public interface. The Python modules are internal.
"""

__version__ = "0.1.0"
