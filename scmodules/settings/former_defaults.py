"""Configuration files that were written for release 0.1.0, where a parameter at its default counted as not set.

Those parameters now default to `auto`, and any other value means what it says. But the defaults files of 0.1.0 spell
out the old values, and so do operators' copies of them. In such a file an old default is read as `auto`.
"""

from collections import defaultdict
from collections.abc import Collection

from scmodules.settings.base import AUTO, Value, Values

FORMER_DEFAULTS = {
    "connection.auxiliaryGroup": "AUXPICK",
    "direction.surfaceVs": "2.2",
    "loneS.minScore": "0.6",
    "publish.maxError": "30",
    "search.maxDistance": "20040",
    "velocity.layers": "0:5.5:3.18,5.5:6.3:3.64,16:6.7:3.87,32:7.8:4.51",
    "velocity.vp": "6",
    "velocity.vpvs": "1.73",
}
ONLY_IN_DEFAULTS_FILE = {"velocity.model": "iasp91"}
"""In an operator's own file, this has always been the operator's choice."""


def with_auto_for_former_defaults(values: Values, declared: Collection[str]) -> dict[str, Value]:
    copies = _copies_of_former_defaults(values, declared)
    migrated = dict(values)
    for key, text in (FORMER_DEFAULTS | ONLY_IN_DEFAULTS_FILE).items():
        value = values.get(key)
        if value is None or value.text != text:
            continue
        if "/etc/defaults/" in value.file or (key in FORMER_DEFAULTS and value.file in copies):
            migrated[key] = value._replace(text=AUTO)
    return migrated


def _copies_of_former_defaults(values: Values, declared: Collection[str]) -> set[str]:
    """Return the files that set most of the module's parameters, but none of those above to `auto`."""
    keys_by_file = defaultdict(list)
    for key, value in values.items():
        if value.file and key in declared:
            keys_by_file[value.file].append(key)
    return {
        file
        for file, keys in keys_by_file.items()
        if 2 * len(keys) > len(declared) and not any(values[key].text == AUTO for key in FORMER_DEFAULTS.keys() & keys)
    }
