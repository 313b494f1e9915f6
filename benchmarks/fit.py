"""Rebuild the shipped models from the labelled sets.

python -m benchmarks.fit [MODULE ...]
"""

import argparse
import logging
import multiprocessing
from functools import partial
from typing import Any

from benchmarks.datasets import OTHERS, SWARM, WINDOWS, recordings, require_data
from scmodules.fitting import p_examples, polar_examples
from scmodules.fitting.boosting import Examples
from scmodules.fitting.corpus import fit_model, fold_examples
from scmodules.fitting.recordings import FOLDS
from scmodules.formats.models import SHIPPED, Model, write_model

COURSES: dict[str, Any] = {"scphasepick": p_examples, "scpolar": polar_examples}
COPIES = {
    "scphasepick": {**dict.fromkeys(WINDOWS, 40), SWARM: 6, **dict.fromkeys(OTHERS, 8)},
    "scpolar": {**dict.fromkeys(WINDOWS, 40), SWARM: 8, **dict.fromkeys(OTHERS, 4)},
}
"""Varied copies of each record. The swarm has many labels but few stations and one source."""
CREDIT = (
    "Fitted to records and analysts' picks of the Northern California Earthquake Data Center; the Southern California "
    "Seismic Network and the Plate Boundary Observatory; Chinese provincial networks; STEAD and the USArray "
    "Transportable Array; Victoria University of Wellington, the ZT network and GeoNet; and D. Chambers' coal-mine set."
)


def _examples(module: str, fold: int) -> dict[str, Examples]:
    logging.disable(logging.WARNING)
    labelled = [(recording, copies) for name, copies in COPIES[module].items() for recording in recordings(name)]
    return fold_examples(labelled, fold, COURSES[module].RECIPES, COURSES[module].examples_of)


def all_examples(module: str) -> list[dict[str, Examples]]:
    with multiprocessing.get_context("spawn").Pool() as pool:
        return pool.map(partial(_examples, module), range(FOLDS), chunksize=1)


def held_out_models(module: str) -> list[Model]:
    """For each fold, a model that has seen none of its stations."""
    folds = all_examples(module)
    return [fit_model(folds[:fold] + folds[fold + 1 :], COURSES[module].RECIPES) for fold in range(FOLDS)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="MODULE", default=list(COURSES))
    require_data()
    for module in parser.parse_args().modules:
        path = SHIPPED / f"{module}.json"
        write_model(path, fit_model(all_examples(module), COURSES[module].RECIPES), CREDIT)
        print(f"wrote {path}")


if __name__ == "__main__":
    main()
