"""Every figure of docs/accuracy.md, with one fit of the folds' models."""

import subprocess
import sys
import tempfile

with tempfile.TemporaryDirectory() as folder:
    for words in (
        ["accuracy", "--reuse", folder],
        ["location", "--reuse", folder],
        ["association", "--reuse", folder],
        ["distant", "--reuse", folder],
        ["sources", "--reuse", folder],
        ["magnitudes"],
        ["microseism"],
        ["impulses"],
        ["fingerprints"],
        ["delays"],
    ):
        subprocess.run([sys.executable, "-m", f"benchmarks.{words[0]}", *words[1:]], check=True)
