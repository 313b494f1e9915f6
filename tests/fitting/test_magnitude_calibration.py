import numpy as np
import pytest

from scmodules.fitting.magnitude_calibration import USUAL, Reading, SizedEvent, learn, station_scatter
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.methods.amplitudes.magnitudes import Parametric, Path
from scmodules.settings.configuration import Binding
from scmodules.tools.magnitude_corrections import settings_text

TRUE = Parametric(c1=0.2, c2=0.003, c3=1.4)
TERMS = {("XX", code): term for code, term in zip("ABCDEF", (0.3, -0.3, 0.1, -0.1, 0.0, 0.0))}


def events(seed, with_magnitudes=True):
    rng, made = np.random.default_rng(seed), []
    for magnitude in rng.uniform(1, 4, 80):
        readings = []
        for station, term in TERMS.items():
            path = Path(rng.uniform(5, 250), 8.0)
            wild = 2.0 * (rng.random() < 0.03)
            log_mm = magnitude - TRUE._replace(c0=term).magnitude(1.0, None, path) + rng.normal(0, 0.1) + wild
            readings.append(Reading(station, 10**log_mm, path))
        made.append(SizedEvent(readings, magnitude if with_magnitudes else None))
    return made


def test_the_curve_and_the_terms_are_found_despite_wild_readings():
    found = learn(events(0))
    assert found.terms == pytest.approx(TERMS, abs=0.07)
    for path in (Path(distance_km, 8.0) for distance_km in (10, 50, 200)):
        assert found.formula.magnitude(1.0, None, path) == pytest.approx(TRUE.magnitude(1.0, None, path), abs=0.08)
    assert station_scatter(found, events(1)) < 0.7 * station_scatter(USUAL, events(1))


def test_with_no_magnitudes_in_the_catalogue_a_millimetre_at_100_km_stays_3():
    found = learn(events(0, with_magnitudes=False))
    assert found.formula.magnitude(1.0, None, Path(100.0, 0.0)) == pytest.approx(3.0, abs=0.03)
    assert learn(events(0)[:9]) is None


def test_run_reads_what_was_learnt(tmp_path):
    found = learn(events(0))
    (path := tmp_path / "a.cfg").write_text(settings_text(found))
    settings = toolbox_configurations(str(path), [])["magnitudes"].for_station(Binding(("XX", "A")))
    assert settings.formulas()["MLc"] == (found.formula._replace(c0=found.terms["XX", "A"]), 0.0)
