import json
from dataclasses import replace

import numpy as np
import pytest

from scmodules.errors import InputError, SettingError
from scmodules.formats.metadata.polygons import read_polygons
from scmodules.hosts.files.driver import deliver
from scmodules.hosts.files.sources import configurations_from
from scmodules.methods.location.earth.region import Box, Polygons, ring_of
from scmodules.modules import SCAZLOC
from scmodules.processors.base import Setup
from tests.processors.azloc.test_azloc import EXACT, miss_km, network, picks_of, place, source

SENSORS = network(((0, 0), (9, 2), (3, 10), (-8, 4), (2, -9)))
INSIDE, OUTSIDE = source(2, 3), source(40, 5, time_s=60)
SQUARE = [(7.8, 45.8), (8.2, 45.8), (8.2, 46.2), (7.8, 46.2)]
HOLE = [(7.9, 45.9), (8.1, 45.9), (8.1, 46.1), (7.9, 46.1)]


def locator(region):
    given = {f"scazloc.{key}": value for key, value in (EXACT | {"publish.region": region}).items()}
    settings = configurations_from(given)["scazloc"].module
    jobs = SCAZLOC.assignments({sensor.id: sensor.epochs for sensor in SENSORS}, settings)
    return SCAZLOC.processor(Setup("scazloc", settings, jobs))


def bna(*rings, count=None):
    vertices = [f"{longitude},{latitude}\n" for ring in rings for longitude, latitude in ring]
    return f'"home","rank 1",{count or len(vertices)}\n' + "".join(vertices)


def geojson(*rings):
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[*e, e[0]] for e in rings]}}
    return json.dumps({"type": "FeatureCollection", "features": [feature, {"type": "Feature", "geometry": None}]})


@pytest.mark.parametrize("region", ["45.8,7.8,46.2,8.2", "46, 8, 20", bna(SQUARE), geojson(SQUARE)])
def test_an_event_outside_is_not_sent_and_makes_none_inside(region, tmp_path):
    if '"' in region:
        (tmp_path / "region").write_text(region)
        region = tmp_path / "region"
    picks = picks_of(INSIDE, SENSORS) + picks_of(OUTSIDE, SENSORS)
    [origin] = deliver(processor := locator(region), picks)
    assert miss_km(origin, INSIDE) < 0.05 and processor.refusals == {"outside the region": 1}
    assert len(deliver(locator(""), picks)) == 2


def test_live_a_wrong_direction_at_one_station_puts_no_part_of_it_inside():
    """Alone, that station would have an event of its own in the region."""
    latitude, longitude = place(-40, -5)
    picks, processor = picks_of(OUTSIDE, SENSORS), locator([latitude, longitude, 15])
    wrong = [replace(picks[0], backazimuth_deg=picks[0].backazimuth_deg._replace(value=263.0)), picks[1]]
    assert len(deliver(locator([latitude, longitude, 15]), wrong)) == 1
    for batch in (picks[2:], wrong):
        for pick in batch:
            processor.add_pick(pick)
        assert processor.process_pending() == []


def test_an_event_that_was_sent_is_followed_out_of_the_region():
    picks, processor = picks_of(OUTSIDE, SENSORS), locator([*place(-40, -5), 15])
    wrong = [replace(picks[0], backazimuth_deg=picks[0].backazimuth_deg._replace(value=263.0)), picks[1]]
    [first], [second] = deliver(processor, wrong), deliver(processor, picks[2:])
    assert miss_km(first, OUTSIDE) > 70 and miss_km(second, OUTSIDE) < 1


@pytest.mark.parametrize(
    "text",
    [
        bna([*SQUARE, SQUARE[0]], [*HOLE, HOLE[0]]),
        bna([*SQUARE, SQUARE[0]], [*HOLE, HOLE[0], SQUARE[0]]) + bna(HOLE, count=-4),
        "\ufeff-- ours\r\n" + bna([*SQUARE, SQUARE[0]], HOLE).replace("\n", "\r\n\r\n"),
        geojson(SQUARE, HOLE),
    ],
)
def test_a_ring_within_a_polygon_is_a_hole(text, tmp_path):
    (tmp_path / "region").write_text(text)
    region = read_polygons(tmp_path / "region")
    assert [region.contains(46, longitude) for longitude in (7.7, 7.85, 8, 8.15, 8.3)] == [0, 1, 0, 1, 0]


def test_a_polygon_and_its_box_agree_anywhere():
    rng = np.random.default_rng(1)
    for west, south, width in rng.uniform((-180, -80, 1), (180, 60, 170), (200, 3)).tolist():
        east = (west + width + 180) % 360 - 180
        box = Box(south, west, south + 20, east)
        polygon = Polygons(((ring_of([(west, south), (east, south), (east, south + 20), (west, south + 20)]),),))
        for up, along in rng.uniform(-0.5, 1.5, (20, 2)).tolist():
            at, inside = (south + 20 * up, (west + width * along + 180) % 360 - 180), 0 < up < 1 and 0 < along < 1
            assert box.contains(*at) == polygon.contains(*at) == inside


def test_round_a_pole_and_round_the_earth():
    cap = Polygons(((ring_of([(0, -70), (120, -70), (-120, -70)]),),))
    belt = Polygons(((ring_of([(-180, -10), (180, -10), (180, 10), (-180, 10)]),),))
    assert cap.contains(-80, 33) and not cap.contains(-60, 33) and belt.contains(0, 33) and not belt.contains(11, 33)
    assert Box(-10, -180, 10, 180).contains(0, 33)


@pytest.mark.parametrize("region", ["46,8", "47,7,46,9", "46,8,0", "46,5,7,5,47,5,8,5", "100,8,20"])
def test_numbers_that_are_no_region(region):
    with pytest.raises(SettingError, match=r"publish\.region = .*(LATITUDE|SOUTH)"):
        locator(region)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("", "no closed polygon"),
        (bna(SQUARE, count=-4), "only lines or points"),
        (bna(SQUARE, count=5), "line 1 announces 5 vertices, and 4 follow"),
        (bna([(46, 100), (47, 100), (47, 101)]), "46, 100 is not a longitude and then a latitude"),
        (bna(SQUARE).replace("8.2,45.8", "8.2"), "line 3 is not a vertex"),
        ("<kml/>", "line 1 is not GeoJSON"),
        (geojson(SQUARE)[:-3], "not well-formed JSON"),
        ('{"type": "Polygon", "coordinates": [1, 2]}', "not GeoJSON"),
    ],
)
def test_a_file_that_is_no_region(text, message, tmp_path):
    if text is not None:
        (tmp_path / "area.bna").write_text(text)
    with pytest.raises(InputError, match=rf"publish\.region: .*area\.bna: .*{message}"):
        locator(tmp_path / "area.bna")
