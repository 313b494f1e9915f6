"""How long the report of a very busy network takes to open in a browser, and to show a chosen event.

python -m benchmarks.report [EVENTS]
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from scmodules import synthetic
from scmodules.formats.waveforms.archive import Archive
from scmodules.model import Arrival, Magnitude, Origin, Pick, Product, Provenance
from scmodules.review.report.page import report
from scmodules.review.report.run_summary import RunSummary
from scmodules.times import SECOND, to_ns

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
IDLE = "window.Bokeh?.documents[0]?.is_idle"


@contextmanager
def browser() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER, args=QUIET)


def busy_report(count: int, varied: Callable[[int, Origin], Origin] = lambda _, origin: origin) -> bytes:
    """Made-up events with 16 picks each. All fall within the generated network's two minutes of records."""
    sensors, _, records = synthetic.small_network()
    rng, how = np.random.default_rng(0), Provenance("scazloc/joint", "iasp91", 8, 0.1, 1.0, 30.0, 0.1, 1.0, 1.0, 2.0)
    products: list[Product] = []
    for number in range(count):
        time_ns = synthetic.START_NS + to_ns(20 + 80 * number / count)
        picks = [
            Pick(f"{number}/{sensor.id}/{wave}", sensor.epochs[0].stream, time_ns + (rank + 2) * factor * SECOND, wave)
            for rank, sensor in enumerate(sensors)
            for wave, factor in (("P", 1), ("S", 2))
        ]
        arrivals = tuple(Arrival(e.id, e.phase, distance_deg=0.2, residual_s=rng.normal(0, 0.1)) for e in picks)
        place = rng.normal((46, 8, 8), (0.05, 0.07, 2)).tolist()
        size = (Magnitude("", "", "MLv", rng.exponential(0.43), 0.2, ()),)
        origin = Origin(
            f"{number}",
            time_ns,
            place[0],
            place[1],
            place[2],
            arrivals,
            stations=8,
            error_km=2.0,
            provenance=how,
            magnitudes=size,
        )
        products += *picks, varied(number, origin)
    (summary := RunSummary()).add_products(products, ())
    return report(summary, Archive.from_memory("generated records", [(each, None) for each in records]), sensors)


def main() -> None:
    if BROWSER is None:
        sys.exit("this needs Chromium or Chrome on the path")
    count = int(sys.argv[1]) if sys.argv[1:] else 10_000
    with tempfile.TemporaryDirectory() as folder, browser() as chromium:
        (path := Path(folder, "report.html")).write_bytes(busy_report(count))
        page, begun = chromium.new_page(viewport={"width": 1320, "height": 900}), time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_function(IDLE)
        opened = time.perf_counter()
        page.evaluate(
            "document.querySelector('#list [aria-selected=false]').click();"
            "new Promise((done) => setTimeout(() => requestAnimationFrame(() => requestAnimationFrame(done)), 20))"
        )
        print(
            f"{count} events: {path.stat().st_size / 1e6:.1f} MB, opens in {opened - begun:.1f} s, "
            f"shows another event in {time.perf_counter() - opened:.2f} s"
        )


if __name__ == "__main__":
    main()
