import numpy as np

from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import encode
from scmodules.hosts.files import driver
from scmodules.synthetic import Quake
from scmodules.times import DAY
from tests.helpers import cut, motion, picks_in, processor_for, records_of, sensors_of, without


def test_products_do_not_depend_on_how_many_slices_are_joined(tmp_path, monkeypatch):
    quakes = [Quake(time_s, time_s + 4.0) for time_s in (100.0, 298.0, 599.5, 897.0, 1600.0, 1801.0)]
    records = without(cut(records_of(np.rint(motion(quakes, 2000.0)).astype(np.int32)), 1000), 1190, 1510)
    (tmp_path / "a").write_bytes(b"".join(packed for record in records for packed in encode(record)))

    def run(joined):
        monkeypatch.setattr(driver, "JOINED_SLICES", joined)
        archive, starts_ns = Archive([str(tmp_path / "a")]), []
        assert DAY % (joined * archive.slice_ns) == 0  # a day's counts begin and end with a span
        picker, polar = (processor_for(sensors_of(records), module=name) for name in ("scphasepick", "scpolar"))
        first = driver.drive(picker, archive, before=lambda _, start_ns: starts_ns.append(start_ns))
        return first + driver.drive(polar, archive, picks_in(first)), len(starts_ns)

    (joined, few), (single, many) = run(driver.JOINED_SLICES), run(1)
    assert few < many
    assert len(picks_in(single)) >= len(picks_in(single, "S")) == len(quakes)
    assert [(each.id, getattr(each, "time_ns", None)) for each in joined] == [
        (each.id, getattr(each, "time_ns", None)) for each in single
    ]
