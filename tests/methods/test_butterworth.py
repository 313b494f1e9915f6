import numpy as np
import pytest
from scipy import signal

from scmodules.methods.conditioning import filters
from scmodules.methods.conditioning.butterworth import filters_named, sections_of


@pytest.mark.parametrize("order", [1, 2, 3, 4, 7])
@pytest.mark.parametrize(
    ("name", "corners", "kind"),
    [("BW", (0.5, 12), "band"), ("BW_BP", (4, 5), "band"), ("BW_HP", (1,), "high"), ("BW_LP", (9,), "low")],
)
def test_a_filter_is_scipys(order, name, corners, kind):
    chain = filters_named(f"{name}({order},{','.join(map(str, corners))})")
    noise = np.random.default_rng(0).normal(size=(2000, 1))
    expected = signal.sosfilt(signal.butter(order, np.squeeze(corners), kind, fs=100, output="sos"), noise, axis=0)
    assert filters.apply(sections_of(chain, 100.0), noise) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("text", ["RMHP(10)", "BW(3,12,0.5)", "BW(3,1)", "BW_HP(0,1)", "BW(a,1,2)", "BW_HP(3,1)+1"])
def test_any_other_is_refused(text):
    with pytest.raises(ValueError):
        filters_named(text)
