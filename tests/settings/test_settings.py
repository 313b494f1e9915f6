from pathlib import Path

import pytest
from lxml import etree

from scmodules.errors import SettingError
from scmodules.formats.metadata.cfg import read_module_files
from scmodules.hosts import selection
from scmodules.modules import MODULES, SCPHASEPICK
from scmodules.settings.configuration import Binding, Value
from scmodules.tools import describe
from scmodules.tools.describe import generated_files

REPOSITORY = Path(__file__).parents[2]


def values(source="my.cfg", **keys):
    return {key.replace("_", "."): Value(text, source) for key, text in keys.items()}


@pytest.mark.parametrize("path", generated_files())
def test_generated_files_have_not_drifted(path):
    assert (REPOSITORY / path).read_text() == generated_files()[path], "run `make generated`"


@pytest.mark.parametrize("module", MODULES.values(), ids=MODULES)
def test_the_defaults_file_gives_the_defaults(module, caplog):
    read = module.configure(read_module_files(module.name, str(REPOSITORY / f"etc/defaults/{module.name}.cfg")))
    assert (read.module.model_dump(), read.defaults.model_dump()) == tuple(
        kind().model_dump() for kind in module.settings()
    )
    assert not caplog.text


def test_binding_beats_module_and_trunk_keys_beat_both():
    configuration = SCPHASEPICK.configure(
        values(minScore="0.1", deadTime="2", module_trunk_XX_deadTime="4", module_trunk_XX_B_deadTime="5")
    )
    found = [
        configuration.for_station(Binding(station, values(minScore="0.2", deadTime="3")))
        for station in (("YY", "A"), ("XX", "A"), ("XX", "B"))
    ]
    assert [(each.min_score, each.dead_time_s) for each in found] == [(0.2, 3), (0.2, 4), (0.2, 5)]
    assert configuration.for_station(Binding(("YY", "A"))).min_score == 0.1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"minScore": "2"}, "minScore = '2' in my.cfg: it should be less than or equal to 1"),
        ({"deadTime": "nan"}, "deadTime = 'nan'"),
        ({"phases": "P,Q"}, "phases = 'P,Q' in my.cfg: it should be 'P', 'S' or 'L'"),
        ({"search_windw": "2"}, "unknown key search.windw in my.cfg; the nearest known is search.window"),
    ],
)
def test_bad_settings_are_named(keys, message):
    with pytest.raises(SettingError, match=message):
        SCPHASEPICK.configure(values(**keys))


def test_a_plugins_key_is_only_a_warning_and_seiscomps_are_welcome(caplog):
    SCPHASEPICK.configure(values(gempa_thing="1", connection_server="there", logging_level="4"))
    assert len(caplog.records) == 1 and "unknown key gempa.thing" in caplog.text


@pytest.mark.parametrize("module", MODULES.values(), ids=MODULES)
def test_an_exact_key_of_seiscomps_is_never_a_slip(module, caplog):
    assert module.configure(values(author="me", velocityModel="iasp91")).text("author") == "me" and not caplog.text


def test_agencies_are_allowed_by_seiscomps_lists():
    def allowed(**keys):
        configuration = MODULES["scazloc"].configure(values(agencyID="US", **keys))
        return [agency for agency in ("US", "A", "B", "") if configuration.allows(agency)]

    assert allowed() == ["US", "A", "B", ""] and allowed(**{"processing.blacklist.agencies": "A"}) == ["US", "B", ""]
    assert allowed(**{"processing.whitelist.agencies": "A,B", "processing.blacklist.agencies": "B"}) == ["US", "A"]


def test_trunk_keys_choose_the_sensor():
    keys = {"module.trunk.XX.ONE.detecStream": "BH", "module.trunk.global.detecLocid": "10"}
    bindings = [Binding(("XX", code), values(detecStream="HH")) for code in ("ONE", "TWO")]
    jobs = selection.from_bindings(bindings, MODULES["scphasepick"].configure(values(**keys)), None, "scphasepick")
    assert [str(job.sensor.id) for job in jobs] == ["XX.ONE.10.BH", "XX.TWO.10.HH"]


@pytest.mark.parametrize("module", MODULES.values(), ids=MODULES)
def test_scconfig_shows_what_is_tuned_first_and_describes_each_group(module):
    root = etree.fromstring(describe.description(module).encode())
    names = [node.get("name") for node in root.find("module/configuration")]
    assert names[-4:] == ["resume", "outbox", "status", "metrics"] and "playback" not in names[:-5]
    assert all(group.findtext("description") for group in root.iter("group"))
