"""The fields that travel as comments, units and IDs. tests/live/test_facts.py does the same on the bus."""

from dataclasses import replace

import pytest
from hypothesis import given, settings

from scmodules.formats import obspy_objects
from scmodules.formats.catalogues.facts import PICK_FACTS, arrival_from, comments_of, pick_from, unit_of
from scmodules.formats.catalogues.scml import Document
from scmodules.identifiers import pick_id
from scmodules.model import COMMENTED_FIELDS, Amplitude, AmplitudeBound, Authorship, Pick
from scmodules.scales import SLOW
from tests.helpers import SENSOR, valid_scml
from tests.picks import PICKS


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(PICKS)
def test_scml_and_obspy_give_back_the_pick_that_was_written(pick):
    document = Document()
    document.add([pick], Authorship(pick.author, pick.agency))
    valid_scml(document.to_bytes())
    assert document.picks() == [pick]
    assert list(map(obspy_objects.read_pick, obspy_objects.picks_in(document))) == [pick]


def test_every_field_that_needs_a_comment_has_one():
    assert sorted(fact.field for fact in PICK_FACTS) == sorted(COMMENTED_FIELDS)


def test_the_comments_are_spelt_as_users_scripts_expect():
    pick = Pick("p", SENSOR, 0, "S", score=0.5, scale=SLOW, frequency_hz=12.0, p_pick_id="a", guided_by="o")
    assert dict(comments_of(pick)) == {
        "pPick": "a",
        "score": "0.500",
        "scale": "slow",
        "frequency": "12",
        "guidedBy": "o",
    }


@pytest.mark.parametrize("comment", [("score", "high"), ("score", "nan"), ("scale", "Richter"), ("frequency", "-1")])
def test_anothers_comment_that_has_one_of_our_ids_stays_a_comment(comment):
    plain = {"id": "p", "stream": SENSOR, "time_ns": 0, "phase": "P"}
    assert pick_from([comment], **plain) == Pick(**plain, comments=(comment,))


def test_an_amplitudes_bound_is_in_its_unit_and_its_comment():
    amplitude = Amplitude("a", "p", SENSOR, "MLv", 1.0, 0, (0, 1), "mm")
    sent = [replace(amplitude, bound=bound) for bound in (None, *AmplitudeBound)]
    assert [(unit_of(each), *dict(comments_of(each))) for each in sent] == [
        ("mm",),
        ("mm (lower bound)", "clipped"),
        ("mm (lower bound)", "interrupted"),
        ("mm (upper bound)", "masked"),
        ("mm (not as bound)", "unheeded"),
    ]


@pytest.mark.parametrize("guided", [False, True])
def test_an_arrival_knows_from_its_picks_id_whether_that_was_guided(guided):
    assert arrival_from(pick_id("alias", SENSOR, 0, "S", guided), "Sg", True, True).guided == guided
