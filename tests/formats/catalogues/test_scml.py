from dataclasses import replace

import pytest

from scmodules.errors import InputError
from scmodules.formats.catalogues.scml import Document
from scmodules.model import Arrival, Authorship, Origin, Pick, StreamID
from scmodules.synthetic import START_NS, warm_up_picks
from tests.helpers import motion, origin_xml, pick, processor_for, records_of, scml, valid_scml

ORIGIN = Origin("origin/1", START_NS, 46.0, 8.0, 7.5, (Arrival("pick/1", "P"),))
MORE = "<methodID>theirs</methodID><arrival><pickID>pick/1</pickID><phase>P</phase></arrival>"
PICK = Pick(
    "pick/<1>", StreamID("X&", 'A"B', "00", "HHZ"), START_NS + 1000, "P", 0.05, "impulsive", "negative", "mine",
    (("note", "</text><b>&amp;"),), START_NS, "me & you",
)  # fmt: skip


def read(tmp_path, content):
    (tmp_path / "in.xml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Document.from_file(str(tmp_path / "in.xml"))


def test_a_pick_comes_back_whole_and_text_stays_text(tmp_path):
    document = Document()
    document.add([replace(PICK, phase="S"), PICK], Authorship("me & you"))
    valid_scml(document.to_bytes())
    assert read(tmp_path, document.to_bytes()).picks() == [PICK]


@pytest.mark.parametrize("version", ["0.11", "0.12", "0.13", "0.14"])
def test_other_objects_pass_through(tmp_path, version):
    document = read(tmp_path, scml(origin_xml(ORIGIN, MORE), version))
    document.add([PICK], Authorship("me"))
    assert document.origins() == [ORIGIN]
    assert valid_scml(document.to_bytes()).findtext(".//{*}origin/{*}methodID") == "theirs"


def test_what_newer_schemas_added_is_kept_in_a_valid_form(tmp_path):
    event = '<event publicID="e"><type>lahar</type><originReference>o</originReference></event>'
    catalog = (
        f'<catalog publicID="c" dynamic="false"><name>n</name><start>2020-01-01T00:00:00Z</start>{event}</catalog>'
    )
    root = valid_scml(read(tmp_path, scml(catalog, "0.14")).to_bytes())
    assert root.findtext(".//{*}event/{*}comment/{*}text") == "lahar"


def test_an_unusable_object_is_named_and_kept(tmp_path, caplog):
    document = read(tmp_path, scml(origin_xml(replace(ORIGIN, latitude="north")) + '<pick publicID="p"/>'))
    assert not document.origins() and not document.picks()
    assert "origin origin/1" in caplog.text and "'north', not a number" in caplog.text
    assert b"north" in document.to_bytes()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("<seiscomp>", "not well-formed"),
        ("<quakeml/>", "has no P or S picks"),
        (
            '<!DOCTYPE s [<!ENTITY e SYSTEM "in.xml">]><seiscomp><EventParameters>&e;</EventParameters></seiscomp>',
            "entities",
        ),
    ],
)
def test_bad_files(tmp_path, content, message):
    with pytest.raises(InputError, match=f"in.xml: .*{message}"):
        read(tmp_path, content)


def test_amplitudes_that_pass_through_unread_come_out_as_if_read(tmp_path):
    document = Document()
    document.add(pick(records_of(motion())), Authorship("me & you"))
    (path := tmp_path / "in.xml").write_bytes(document.to_bytes())
    whole, light = (Document.from_file(str(path), with_amplitudes=each) for each in (True, False))
    assert b"<type>snr<" in light._amplitudes and not whole._amplitudes
    for each in (whole, light):
        each.add([PICK], Authorship("me"))
    assert light.to_bytes() == whole.to_bytes()
    path.write_bytes(path.read_bytes().replace(b"<type>", b"<type", 1))
    with pytest.raises(InputError, match=r"in\.xml"):
        Document.from_file(str(path), with_amplitudes=False)


@pytest.mark.parametrize("given", [0, 1, 2])
def test_origins_written_as_text_come_out_as_those_of_the_tree(tmp_path, given):
    sensors, picks = warm_up_picks()
    locator = processor_for(sensors, {"authors": ""}, "scazloc")
    for each in picks:
        locator.add_pick(each)
    ours = replace(locator.flush()[0], comments=(("note", '<origin publicID=""/> & so on'),))
    origins = [replace(ours, id=f"origin/{number}") for number in range(3)]
    objects = [origin_xml(ORIGIN), '<event publicID="e"/>'][:given]
    whole, streamed = (read(tmp_path, scml("".join(objects))) for _ in range(2))
    whole.add([PICK, *origins], Authorship("me"))
    assert b"".join(streamed.chunks_with([PICK, *origins], Authorship("me"))) == whole.to_bytes()
