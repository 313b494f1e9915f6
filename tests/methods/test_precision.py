import numpy as np
import pytest

from scmodules.methods.conditioning.precision import PackedCounts


@pytest.mark.parametrize(
    ("odd_one", "size"),
    [(5e8 + 32767, 2), (5e8 - 32767, 2), (5e8 + 32768, 8), (5e8 + 0.5, 8), (np.nan, 8), (np.inf, 8), (1e300, 8)],
)
def test_counts_with_a_large_offset_come_back_as_they_were(odd_one, size):
    counts = np.random.default_rng(0).integers(-999, 999, (50, 3)) + np.array([0, 5e8, -7])
    counts[0, 1], counts[30, 1] = 5e8, odd_one
    packed = PackedCounts.of(counts.copy())
    assert packed.rows.itemsize == size
    np.testing.assert_array_equal(packed.unpack(10, 99), counts[10:], strict=True)


@pytest.mark.parametrize("row", [0, 3])
@pytest.mark.parametrize("odd_one", [2.0**23, 0.25, np.nan])
def test_loud_or_missing_samples_take_single_precision(odd_one, row):
    counts = np.arange(5.0)[:, None]
    counts[row] = odd_one
    packed = PackedCounts.of(counts.copy())
    assert packed.rows.itemsize == 4
    np.testing.assert_array_equal(packed.unpack(0, 5), counts, strict=True)
