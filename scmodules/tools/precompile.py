"""Compile all that the modules need and cache it, so that a daemon's first start is as quick as any.

python -m scmodules.tools.precompile [MODULE ...]
"""

import sys
from collections.abc import Iterable

from scmodules import synthetic
from scmodules.model import Site, StreamID
from scmodules.modules import MODULES
from scmodules.processors.base import Assignment, Setup


def precompile(names: Iterable[str] = MODULES) -> None:
    sensor = synthetic.sensor_at(StreamID("XX", "WARM", "", "HH"), Site(0, 0))
    for name in names:
        module = MODULES[name]
        configuration = module.configure({})
        module.processor(Setup(name, configuration.module, [Assignment(sensor, configuration.defaults)])).warm_up()


if __name__ == "__main__":
    precompile(sys.argv[1:] or MODULES)
