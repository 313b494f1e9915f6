"""What tells this installation's code from any other's."""

import hashlib
from functools import cache
from pathlib import Path

import scmodules

PACKAGE = Path(scmodules.__file__).parent


@cache
def release_digest() -> str:
    """Return a digest of the package's code and data, the shipped model among them. A version number may lag behind."""
    digest = hashlib.sha256()
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.glob("data/[!.]*.*")]):
        digest.update(path.relative_to(PACKAGE).as_posix().encode())
        digest.update(path.read_bytes())
    return digest.hexdigest()
