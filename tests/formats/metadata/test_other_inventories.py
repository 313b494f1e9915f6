from dataclasses import replace
from pathlib import Path

import obspy
import pytest

from scmodules.errors import InputError
from scmodules.formats.metadata.epochs import epochs_of, for_streams, placed
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.model import Epoch, Sensor, Site, StreamID
from scmodules.times import parse_time

pytestmark = pytest.mark.filterwarnings("ignore")
OBSPY = Path(obspy.__file__).parent
FUR = StreamID("GR", "FUR", "", "HH")
NOW_NS = parse_time("2024-03-01")
TABLE = "network,station,latitude,longitude,elevation\nXX,A,46.125,8.25,1200\nXX,B,-46.5,-8.75,-3.5\n"


def current(inventory, sensor):
    return Sensor(sensor, (), epochs_of(inventory, sensor)).epochs_at(NOW_NS)


def site_of(inventory, sensor):
    return Sensor(sensor, (), epochs_of(inventory, sensor)).site_at(NOW_NS)


def test_fdsn_text_holds_what_stationxml_does(tmp_path):
    obspy.read_inventory().write(str(tmp_path / "a"), "STATIONXML")
    obspy.read_inventory().write(str(tmp_path / "b"), "STATIONTXT", level="channel")
    whole = read_inventory(str(tmp_path / "a"))
    but_for_stages = {
        name: tuple(replace(e, ground_response=None, gain_fault="") for e in own) for name, own in whole.items()
    }
    assert read_inventory(str(tmp_path / "b")) == but_for_stages


@pytest.mark.parametrize("kind", ["STATIONXML", "STATIONTXT"])
def test_at_station_level_every_sensor_has_the_stations_position(tmp_path, kind):
    obspy.read_inventory().write(str(tmp_path / "a"), kind, level="station")
    assert site_of(read_inventory(str(tmp_path / "a")), FUR) == Site(48.162899, 11.2752, 565)


@pytest.mark.skipif(not (OBSPY / "signal/tests/data/IUANMO.dataless").exists(), reason="ObsPy has no example of it")
def test_dataless_seed_and_a_folder_of_resp_files_with_a_table(tmp_path):
    from obspy.io.xseed import Parser

    sensor, dataless = StreamID("IU", "ANMO", "00", "LH"), OBSPY / "signal/tests/data/IUANMO.dataless"
    [vertical] = read_inventory(str(dataless))[sensor]
    assert (vertical.site.latitude, vertical.site.burial_m, vertical.dip_deg) == (34.945981, 145, -90)
    assert (vertical.gain, vertical.unit) == (3275080000, "M/S")
    Parser(str(dataless)).write_resp(str(tmp_path))
    assert site_of(read_inventory(str(tmp_path)), sensor) is None
    (tmp_path / "where.csv").write_text("Station;Lat;Lon\nIU.ANMO;48,5;11,25\n")
    both = read_inventory(str(tmp_path))
    assert both[sensor][0].gain == pytest.approx(vertical.gain, rel=1e-4)
    assert both[sensor][0].dip_deg is None and site_of(both, sensor) == Site(48.5, 11.25)


@pytest.mark.parametrize(
    "content",
    [
        TABLE.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        ("Our stations, 2024\n\n" + TABLE.upper() + ",,,,\n").replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", "\t").replace("1200", "1,200").replace("elevation", "Elevation (m)").encode(),
        ("# " + TABLE.replace(",", "   ").replace("-", "\u2212")).encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    sites = [site_of(read_inventory(str(tmp_path / "a")), StreamID("XX", code, "00", "EH")) for code in "AB"]
    assert sites == [Site(46.125, 8.25, 1200), Site(-46.5, -8.75, -3.5)]


def test_a_bad_row_is_named_and_an_unknown_file_is_told_what_is_read(tmp_path, caplog):
    (tmp_path / "a").write_text(TABLE + "XX,C,north,8,0\n")
    assert len(read_inventory(str(tmp_path / "a"))) == 2 and "line 4: latitude is 'north'" in caplog.text
    (tmp_path / "a").write_text("A 46 8\n")
    with pytest.raises(InputError, match="a: neither StationXML"):
        read_inventory(str(tmp_path / "a"))


def test_a_missing_network_code_is_matched_on_either_side(tmp_path):
    (tmp_path / "a").write_text(TABLE.replace("XX,A", ",A"))
    streams = StreamID("CH", "A", "", "HH"), StreamID("", "B", "", "HH"), StreamID("YY", "B", "", "HH")
    inventory = for_streams(read_inventory(str(tmp_path / "a")), streams, {})
    assert [bool(site_of(inventory, stream)) for stream in streams] == [True, True, False]


@pytest.mark.parametrize(
    ("channel", "station", "depth_m", "site"),
    [
        ((0, 0, 0), (46, 8, 1500), 0, Site(46, 8, 1500)),
        ((46, 8, 123_456), (46, 8, 1500), 123_456, Site(46, 8, 1500)),
        ((46, 8, -3000), (46, 8, -3000), 3000, Site(46, 8, -3000)),
        ((46, 8, -3100), (46, 8, -3000), 100, Site(46, 8, -3100, 100)),
        ((46, -8, 0), (46, 8, 0), 0, None),
        ((118, 35, 0), (118, 35, 0), 0, None),
    ],
)
def test_a_position_is_corrected_where_that_can_be_told_and_else_withheld(channel, station, depth_m, site):
    epoch = placed(Epoch(FUR), channel, station, depth_m)
    assert epoch.site == site and bool(epoch.contradiction) == (site is None)


def test_a_station_at_zero_zero_far_from_the_rest_has_no_position(tmp_path):
    (tmp_path / "a").write_text(TABLE + "XX,C,0,0,0\n")
    assert site_of(read_inventory(str(tmp_path / "a")), StreamID("XX", "C", "", "HH")) is None
