import pytest

from scmodules.errors import SettingError
from scmodules.formats.metadata.cfg import read_module_files

SAMPLE = """\
# a comment
a = 1 # another
b="x # y, z"
c = P, \\
    S ,L
search {
  window = ${a}0
  deep {
    key = two words
  }
}
gone = 1
del gone
empty = ""
include more.cfg
"""
EXPECTED = {
    "a": "1",
    "b": "x # y, z",
    "c": "P,S,L",
    "search.window": "10",
    "search.deep.key": "twowords",
    "empty": "",
    "d": "4",
}


def read(path):
    return {key: value.text for key, value in read_module_files("", str(path)).items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_syntax(tmp_path, encoding, newline):
    (tmp_path / "more.cfg").write_text("d = 4")
    (tmp_path / "my.cfg").write_bytes(SAMPLE.replace("\n", newline).encode(encoding))
    assert read(tmp_path / "my.cfg") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\nminScore 3", "line 3: expected key = value"),
        ('a = "open', "line 1: a quotation mark is not closed"),
        ("a =", "a has no value"),
        ("a = ${nowhere}", "is not defined"),
        ("a {\nb = 1", "the block a is not closed"),
        ("include my.cfg", "too many includes"),
    ],
)
def test_faults_are_placed(tmp_path, text, message):
    (tmp_path / "my.cfg").write_text(text)
    with pytest.raises(SettingError, match=f"my.cfg.*{message}"):
        read(tmp_path / "my.cfg")


def test_seiscomps_order_of_files(tmp_path, monkeypatch):
    files = ["etc/defaults/global", "etc/defaults/mine", "etc/global", "etc/mine", "local/global", "local/mine"]
    for rank, name in enumerate(files):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"{name}.cfg").write_text("".join(f"k{key} = {rank}\n" for key in range(rank, 6)))
    monkeypatch.setenv("SEISCOMP_ROOT", str(tmp_path))
    monkeypatch.setenv("SEISCOMP_LOCAL_CONFIG", str(tmp_path / "local"))
    assert [value.text for value in read_module_files("mine", None).values()] == list("012345")
