"""What many tests share."""

from pathlib import Path

import numpy as np
import obspy
import pytest
from lxml import etree

from benchmarks.datasets import DATA
from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.model import Authorship, Epoch, Pick, Sensor, Site, StreamID
from scmodules.modules import MODULES
from scmodules.processors.base import Assignment, Setup
from scmodules.processors.chain import Chain
from scmodules.settings.configuration import Value
from scmodules.synthetic import START_NS, Quake
from scmodules.times import SECOND, format_time, to_ns

SENSOR = StreamID("XX", "ONE", "", "HH")
QUAKES = (Quake(20.0, 23.0), Quake(62.37, 66.0, backazimuth_deg=200.0, size=-25.0))

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"no real records in {DATA}")


def motion(quakes=QUAKES, duration_s=90.0, rate_hz=100.0, seed=1):
    return synthetic.ground_motion(quakes, duration_s, rate_hz, seed)


def records_of(samples, rate_hz=100.0, sensor=SENSOR, start_ns=START_NS):
    return synthetic.as_records(sensor, samples, rate_hz, start_ns)


def piece(record, start, end=None):
    return record._replace(start_ns=record.start_ns + to_ns(start / record.rate_hz), samples=record.samples[start:end])


def cut(records, size):
    """Into records of that many samples, in the order in which they would be complete."""
    pieces = [piece(record, start, start + size) for record in records for start in range(0, len(record.samples), size)]
    return sorted(pieces, key=lambda record: record.end_ns)


def sensors_of(records, epochs=()):
    streams = sorted({record.stream for record in records})
    return [
        Sensor(
            sensor,
            tuple(stream.channel for stream in streams if stream.sensor == sensor),
            tuple(epoch for epoch in epochs if epoch.stream.sensor == sensor),
        )
        for sensor in sorted({stream.sensor for stream in streams})
    ]


def processor_for(sensors, settings=None, module="scphasepick", state=None, **setup):
    configuration = MODULES[module].configure(
        {key: Value(str(text), "a test") for key, text in (settings or {}).items()}
    )
    jobs = [Assignment(sensor, configuration.defaults) for sensor in sensors]
    return MODULES[module].processor(Setup(module, configuration.module, jobs, state, **setup))


def chained(picker, polar):
    return Chain({"scphasepick": picker, "scpolar": polar})


def feed(processor, records, flush=True):
    products = [product for record in records for product in processor.add_records(record.stream.sensor, [record])]
    return products + processor.flush() if flush else products


def pick(records, settings=None, epochs=()):
    """All of scphasepick's products."""
    return feed(processor_for(sensors_of(records, epochs), settings), records)


def refused(records, settings=None, epochs=(), phase="P"):
    """Why scphasepick makes no pick of that phase: the causes of its refusals and its faults, and its warnings."""
    processor = processor_for(sensors_of(records, epochs), settings)
    assert not picks_in(feed(processor, records), phase)
    return reasons_of(processor)


def reasons_of(processor):
    counters = processor.sensor_counters.values()
    return {
        *processor.refusals,
        *(cause for each in counters for cause in (*each.refusals, *each.faults, *each.remarks)),
    }


def picks_in(products, phase="P"):
    return [product for product in products if isinstance(product, Pick) and product.phase == phase]


def seconds(products, phase="P", start_ns=START_NS):
    return [(each.time_ns - start_ns) / SECOND for each in picks_in(products, phase)]


def turned(samples, azimuth_deg):
    """As recorded by horizontals that point to that azimuth and 90 degrees clockwise of it."""
    cos, sin = np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))
    return samples @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])


def valid_scml(content):
    """Parse it, and check it against the schema that ObsPy ships."""
    schema = Path(obspy.__file__).parent / "io/seiscomp/data/sc3ml_0.12.xsd"
    root = etree.fromstring(content)
    etree.XMLSchema(etree.parse(str(schema))).assertValid(root)
    return root


def scml(body, version="0.12"):
    space = "geofon.gfz.de/ns/seiscomp-schema" if version == "0.14" else "geofon.gfz-potsdam.de/ns/seiscomp3-schema"
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<seiscomp xmlns="http://{space}/{version}" version="{version}">'
        f"<EventParameters>{body}</EventParameters></seiscomp>"
    )


def write_picks(path, picks):
    document = Document()
    document.add(picks, Authorship("a test"))
    path.write_bytes(document.to_bytes())
    return str(path)


def origin_xml(origin, more=""):
    values = {"time": format_time(origin.time_ns), "latitude": origin.latitude, "longitude": origin.longitude}
    values["depth"] = origin.depth_km
    body = "".join(f"<{name}><value>{value}</value></{name}>" for name, value in values.items())
    return f'<origin publicID="{origin.id}">{body}{more}</origin>'


def without(records, start_s, end_s, channels="ZNE"):
    """Leave out the records that start in that span."""
    span = range(START_NS + round(start_s * SECOND), START_NS + round(end_s * SECOND))
    return [each for each in records if not (each.start_ns in span and each.stream.channel[-1] in channels)]


def epochs_for(angles, gains=(1.0, 1.0, 1.0), **span):
    return [
        Epoch(
            SENSOR._replace(channel="HH" + letter),
            site=Site(0, 0),
            azimuth_deg=azimuth,
            dip_deg=dip,
            gain=gain,
            unit="m/s",
            **span,
        )
        for (letter, (azimuth, dip)), gain in zip(angles.items(), gains)
    ]


def renamed(records, letters):
    return [each._replace(stream=SENSOR._replace(channel="HH" + letter)) for each, letter in zip(records, letters)]
