import obspy
import pytest

from scmodules.errors import InputError
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.model import Epoch, Site, StreamID
from scmodules.times import NEVER, parse_time


def test_stationxml_as_obspy_reads_it(tmp_path):
    theirs = obspy.read_inventory()
    theirs.write(str(tmp_path / "inv.xml"), "STATIONXML")
    ours = [epoch for epochs in read_inventory(str(tmp_path / "inv.xml")).values() for epoch in epochs]
    assert len(ours) == len(theirs.get_contents()["channels"])
    for epoch in ours:
        time = obspy.UTCDateTime(ns=epoch.start_ns) + 1
        known = theirs.get_channel_metadata(str(epoch.stream), time)
        assert (epoch.site.latitude, epoch.azimuth_deg, epoch.dip_deg) == (
            known["latitude"],
            known["azimuth"],
            known["dip"],
        )
        assert epoch.gain == theirs.get_response(str(epoch.stream), time).instrument_sensitivity.value


def test_scml(tmp_path):
    (tmp_path / "inv.xml").write_text(
        """<seiscomp xmlns="http://geofon.gfz.de/ns/seiscomp-schema/0.14" version="0.14"><Inventory><network code="XX">
        <station code="A"><latitude>1</latitude><longitude>2</longitude><elevation>300</elevation>
        <sensorLocation code="--"><stream code="HH1"><start>2020-01-01T00:00:00.0000Z</start><depth>100</depth>
        <azimuth>33</azimuth><dip>0</dip><gain>5e8</gain><gainUnit>M/S</gainUnit></stream></sensorLocation></station>
        </network></Inventory></seiscomp>"""
    )
    stream = StreamID("XX", "A", "", "HH1")
    epoch = Epoch(stream, parse_time("2020-01-01"), NEVER, Site(1, 2, 200, 100), 33, 0, 5e8, "M/S")
    assert read_inventory(str(tmp_path / "inv.xml")) == {stream.sensor: (epoch,)}


@pytest.mark.parametrize(("content", "message"), [("<html/>", "neither"), ("<FDSNStationXML/>", "no channels")])
def test_bad_files(tmp_path, content, message):
    (tmp_path / "inv.xml").write_text(content)
    with pytest.raises(InputError, match=f"inv.xml: .*{message}"):
        read_inventory(str(tmp_path / "inv.xml"))


@pytest.mark.parametrize("elevation_m", [100, -900])
def test_a_borehole_is_as_deep_whether_its_elevation_is_the_grounds_or_its_own(tmp_path, elevation_m):
    place = "<latitude>1</latitude><longitude>2</longitude><elevation>{}</elevation>".format
    (tmp_path / "inv.xml").write_text(
        f"""<seiscomp><Inventory><sensor publicID="s"><unit>M/S</unit></sensor><network code="XX"><station code="A">
        {place(100)}<sensorLocation code="">{place(elevation_m)}<stream code="HHZ" sensor="s"><depth>1000</depth>
        <gainUnit>None</gainUnit></stream></sensorLocation></station></network></Inventory></seiscomp>"""
    )
    [[epoch]] = read_inventory(str(tmp_path / "inv.xml")).values()
    assert (epoch.site, epoch.unit) == (Site(1, 2, -900, 1000), "M/S")
