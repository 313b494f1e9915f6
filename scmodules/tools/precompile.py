"""Compile all that the modules need and cache it, so that a daemon's first start is as quick as any.

python -m scmodules.tools.precompile
"""

from collections import Counter

import numpy as np

from scmodules import synthetic
from scmodules.formats.waveforms import miniseed
from scmodules.model import Record, Site, StreamID
from scmodules.modules import MODULES
from scmodules.processors.base import Assignment, Setup


def precompile() -> None:
    sensor = synthetic.sensor_at(StreamID("XX", "WARM", "", "HH"), Site(0, 0))
    for name, module in MODULES.items():
        configuration = module.configure({})
        module.processor(Setup(name, configuration.module, [Assignment(sensor, configuration.defaults)])).warm_up()
    content = b"".join(miniseed.encode(Record(sensor.epochs[0].stream, 0, 100.0, np.zeros(10, np.int32))))
    (index := miniseed.Index()).add(content, 0, Counter())
    miniseed.decode(content, index.parts[0])


if __name__ == "__main__":
    precompile()
