import numpy as np

from scmodules.streams.row_buffer import RowBuffer


def test_the_kept_rows_outlast_any_extensions_and_shrinking():
    rng, rows = np.random.default_rng(0), RowBuffer(50, 1, np.float64)
    for count in (2 ** rng.uniform(0, 10, 300)).astype(int).tolist():
        start = max(rows.end - 50, 0)
        rows.extend(count)[:, 0] = np.arange(rows.end, rows.end + count)
        assert rows.window(start, rows.end)[:, 0].tolist() == list(range(start, rows.end))
        if rng.random() < 0.5:
            rows.shrink()


def test_shrinking_lets_go_of_all_but_those():
    rows = RowBuffer(3, 1, np.float64)
    rows.extend(100)[:, 0] = np.arange(100)
    rows.shrink()
    np.testing.assert_array_equal(rows.window(96, 101)[:, 0], [np.nan, 97, 98, 99, np.nan])


def test_singles_become_doubles_only_when_they_must():
    buffer, values = RowBuffer(10, 1, np.float32), np.array([[1.0], [np.nan], [2.0**24 + 1], [3.0]])
    sizes = []
    for row in values:
        buffer.append(row[None])
        sizes.append(buffer.window(0, 1).itemsize)
    assert sizes == [4, 4, 8, 8]
    np.testing.assert_array_equal(buffer.window(0, 4), values)
