"""A centre that is set up by the manual, through earthquakes near and far, a sonic boom and two interruptions."""

import math
import sys
import time
from dataclasses import replace
from itertools import groupby
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Origin
from scmodules.synthetic import Quake
from scmodules.times import SECOND
from tests import helpers
from tests.live.catalogue import events_in, imported
from tests.live.manual import Operator, blocks_of
from tests.live.waiting import free_port, is_listening, wait_until

pytestmark = pytest.mark.long
OURS, THEIRS = ("scphasepick", "scpolar", "scazloc"), ("scautoloc", "scamp", "scmag", "scevent", "scalert")
DURATION_S, STEP_S = 590, 4
BOOM_S, SOUND_KM_S = 180, 0.34


class Night:
    """Four earthquakes that all stations record, one that a single station does, a distant one, and a boom."""

    def __init__(self, start_ns):
        self.start_ns = start_ns
        self.sensors, (first, second, distant), _ = synthetic.small_network(start_ns, distant=True)
        self.local = [self._at(*pair) for pair in ((first, 50), (second, 85), (first, 120), (second, 500))]
        self.distant = self._at(distant, -340)
        site = self.sensors[0].epochs[0].site
        self.small = Origin("small", start_ns + 155 * SECOND, site.latitude + 0.06, site.longitude, 8.0)

    def _at(self, origin, time_s):
        return replace(origin, time_ns=self.start_ns + time_s * SECOND)

    def records(self):
        records = []
        for number, sensor in enumerate(self.sensors):
            site = sensor.epochs[0].site
            quakes = [synthetic.quake_at(origin, site, self.start_ns) for origin in (*self.local, self.distant)]
            boom_km = math.hypot(great_circle(46.05, 7.95, site.latitude, site.longitude)[0], 10.0)
            quakes.append(Quake(BOOM_S + boom_km / SOUND_KM_S, 1e9, size=60.0, frequency_hz=12.0))
            if number == 0:
                quakes.append(synthetic.quake_at(self.small, site, self.start_ns, size_at_10_km=40.0))
            motion = np.rint(helpers.motion(quakes, DURATION_S, seed=number)).astype(np.int32)
            records += synthetic.as_records(sensor.id, motion, start_ns=self.start_ns)
        return sorted(helpers.cut(records, 100), key=lambda record: record.end_ns)


def set_up(system, generated, seedlink):
    """From a centre that runs the stock chain with its defaults."""
    system.configure("global", {"recordstream": seedlink.url})
    (grid := system.folder / "grid.conf").write_text("46.0 8.0 8.0 0.3 2.0 6\n")  # the default is too coarse for 60 km
    system.configure("scautoloc", {"autoloc.grid": grid})
    system.import_inventory(generated.inventory)
    system.bind(generated.sensors, {"*": ["scautopick"]})
    system.seiscomp("enable", "scautopick", "scautoloc", "scamp", "scevent")
    system.start_master()
    operator = Operator(system)
    operator.type(*blocks_of("Install"))
    binding, update = blocks_of("Bind stations")
    for path in system.root.glob("etc/key/station_*"):
        path.write_text(binding)
    operator.type(update)
    wait_until(lambda: system.count("Setup") == 24 and system.count("Stream") == 24, "the set-up")
    operator.type(*blocks_of("Go live"))
    operator.type(*blocks_of("Alert on sure events", "alerting.md"))
    operator.type(*blocks_of("Publish sure events", "alerting.md"))
    wait_until(lambda: all(map(system.is_ready, OURS)) and all(map(system.is_running, THEIRS)), "all modules")
    return operator


def published(system):
    """The IDs of the events that fdsnws serves."""
    port = free_port()
    only_events = {"serveDataSelect": "false", "serveStation": "false", "serveAvailability": "false"}
    system.configure("fdsnws", {"listenAddress": "127.0.0.1", "port": port, **only_events})
    system.spawn(sys.executable, system.root / "bin/fdsnws")
    wait_until(lambda: is_listening(port), "fdsnws")
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/fdsnws/event/1/query?format=text") as answer:
        return {line.split("|")[0] for line in answer.read().decode().splitlines()[1:]}


def test_each_earthquake_is_one_event_and_only_the_sure_ones_raise_an_alert(system, generated, seedlink):
    operator = set_up(system, generated, seedlink)
    night = Night(round(time.time_ns(), -9))
    for step, own in groupby(night.records(), lambda each: (each.end_ns - night.start_ns) // (STEP_S * SECOND)):
        seedlink.publish(list(own))
        time.sleep(1)
        if step == 88 // STEP_S:
            operator.type("seiscomp reload " + " ".join(OURS))
        elif step == 240 // STEP_S:
            system.seiscomp("restart", "scmaster")
        elif step == 460 // STEP_S:
            system.dispatch(imported(night.distant))
    system.wait_until_still()

    events = [each for each in events_in(system) if each.type != "not existing"]
    distant, *local = events
    small = local.pop(3)
    assert len(local) == 4 and all(each.magnitude is not None for each in events), events
    for event, truth in zip(local, night.local):
        assert great_circle(event.latitude, event.longitude, truth.latitude, truth.longitude)[0] < 2
        assert abs(event.time_ns - truth.time_ns) < SECOND and event.author == "scazloc" and event.stations == 8
    assert great_circle(small.latitude, small.longitude, night.small.latitude, night.small.longitude)[0] < 8
    assert (distant.latitude, distant.longitude, distant.stations) == (38.3, 142.4, 8)
    assert night.distant.id in distant.origin_ids
    used = [name for each in events for name in each.pick_ids]
    assert len(used) == len(set(used))

    sure = {each.id for each in (distant, *local)}
    alerts = [line.split() for line in (system.folder / "alerts.log").read_text().splitlines()]
    assert {event_id for event_id, *_ in alerts} == sure
    assert small.type == "other"

    # Neither interruption lost or doubled a pick: each station has five earthquakes and the boom.
    assert system.count("Pick", "phaseHint_code = 'P'") == 8 * 6 + 1
    assert system.count("Origin", "creationInfo_author LIKE 'scautoloc@%'")
    assert system.count("Origin", "creationInfo_author LIKE 'scazloc@%'") <= 4 * len(events)
    assert "evaluation status" not in system.log("scautoloc").lower()
    if not (system.root / "lib/python/seiscomp/mseedlite.py").exists():
        pytest.skip("all else holds, but fdsnws cannot start in a SeisComP that lacks its mseedlite.py")
    assert published(system) == sure
