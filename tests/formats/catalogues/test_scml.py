import re
from dataclasses import replace

import pytest

from scmodules.errors import InputError
from scmodules.formats.catalogues.scml import Document
from scmodules.model import Arrival, Authorship, Note, Origin, Pick, StreamID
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


def test_what_we_wrote_passes_through_unchanged(tmp_path):
    document = Document()
    document.add([*pick(records_of(motion())), located()], Authorship("me & you"))
    content = document.to_bytes()
    assert b"<type>snr<" in content and read(tmp_path, content).to_bytes() == content
    assert len(read(tmp_path, content).objects("amplitude")) == content.count(b"<amplitude publicID")
    with pytest.raises(InputError, match=r"in\.xml: not well-formed"):
        read(tmp_path, content.replace(b"<type>", b"<type", 1))


def located():
    sensors, picks = warm_up_picks()
    locator = processor_for(sensors, {"authors": ""}, "scazloc")
    for each in picks:
        locator.add_pick(each)
    return locator.flush()[0]


def ids_in(content):
    return [node.get("publicID") for node in valid_scml(content).find("{*}EventParameters")]


PICK_XML = (
    '<pick publicID="{}"><time><value>2020-01-01T00:00:00Z</value></time>'
    '<waveformID networkCode="XX" stationCode="A"/></pick>'
)
AMPLITUDE_XML = '<amplitude publicID="a"><type>snr</type><amplitude><value>3</value></amplitude></amplitude>'


@pytest.mark.parametrize("version", ["0.12", "0.14"])
@pytest.mark.parametrize("between", ["", "&#13;\n", "\u00a0", "x", "<!-- a remark -->", "<?an instruction?>"])
def test_what_stands_between_objects_does_not_harm_the_file(tmp_path, between, version):
    objects = PICK_XML.format("p"), '<event publicID="e"/>', AMPLITUDE_XML, PICK_XML.format("q"), ""
    document, ours = read(tmp_path, scml(between.join(objects), version)), located()
    document.add([ours], Authorship("me"))
    assert ids_in(document.to_bytes()) == ["p", "q", "a", ours.id, "e"]


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("<seiscomp ", '<seiscomp xml:space="preserve" ').replace("><", ">\n<").encode(),
        lambda text: re.sub(r"<(/?)(?=\w)", r"<\1sc:", text).replace("xmlns=", "xmlns:sc=").encode(),
        lambda text: re.sub(' xmlns="[^"]*"', "", text).encode(),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
    ],
    ids=["xml:space", "a prefix", "no namespace", "UTF-16", "a byte order mark"],
)
def test_any_spelling_of_the_xml_passes_through(tmp_path, respell):
    document, ours = read(tmp_path, respell(scml(PICK_XML.format("p\u00e9") + AMPLITUDE_XML))), located()
    document.add([ours, Note("p\u00e9", False, (("seen", "yes"),), 0)], Authorship("me"))
    assert ids_in(document.to_bytes()) == ["p\u00e9", "a", ours.id]
    assert read(tmp_path, document.to_bytes()).picks()[0].comment("seen") == "yes"


def test_objects_that_share_an_id_all_pass_through(tmp_path):
    assert read(tmp_path, scml(3 * PICK_XML.format("p"))).to_bytes().count(b"<pick ") == 3


def test_an_entity_in_an_amplitude_is_refused(tmp_path):
    content = scml(AMPLITUDE_XML.replace("snr", "&e;")).replace("<seiscomp", '<!DOCTYPE s SYSTEM "s.dtd"><seiscomp')
    with pytest.raises(InputError, match="entities"):
        read(tmp_path, content)


def test_a_new_origin_takes_a_note_as_one_that_was_read_does(tmp_path):
    ours, document = located(), Document()
    note = Note(ours.id, True, (("remark", '<origin publicID=""/> & so on'),), 0)
    document.add([ours], Authorship("me"))
    again = read(tmp_path, document.to_bytes())
    for each in (document, again):
        each.add([note], Authorship("another"))
    assert document.to_bytes() == again.to_bytes()
    assert valid_scml(document.to_bytes()).findall(".//{*}origin/{*}comment/{*}text")[-1].text == note.comments[0][1]
