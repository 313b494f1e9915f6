"""The file by which a daemon tells the doctor that the inventory or the bindings have changed under it."""

from pathlib import Path

ADVICE = "the inventory or its bindings have changed since it started"


def marker_of(root: Path, name: str) -> Path:
    return root / "var" / "run" / f"{name}.outdated"
