"""Picks with every field drawn at random, for the tests of the readers."""

from hypothesis import strategies as st

from scmodules.model import Estimate, Pick, StreamID
from scmodules.scales import SCALES

WORDS = st.text("ab Z9<&\"'é;:", min_size=1, max_size=12).map(str.strip).filter(bool)
IDS = st.from_regex(r"[a-z][a-zA-Z0-9._/-]{2,20}", fullmatch=True)
"""QuakeML allows no other characters."""
TIMES_NS = st.integers(10**12, 2 * 10**15).map(lambda microseconds: 1000 * microseconds)


def numbers(low, high):
    return st.integers(round(low * 10_000), round(high * 10_000)).map(lambda number: number / 10_000)


def estimates(high):
    return st.none() | st.builds(Estimate, numbers(0, high), st.none() | numbers(0.01, 100))


PICKS = st.builds(
    Pick,
    id=IDS,
    stream=st.builds(StreamID, st.just("XX"), st.just("ONE"), st.sampled_from(["", "00"]), st.just("HHZ")),
    time_ns=TIMES_NS,
    phase=st.sampled_from(["P", "S", "Pn", "pP", "IMP"]),
    uncertainty_s=st.none() | numbers(0.001, 5),
    onset=st.sampled_from([None, "impulsive", "emergent", "questionable"]),
    polarity=st.sampled_from([None, "positive", "negative", "undecidable"]),
    method=st.just("") | IDS,
    comments=st.dictionaries(st.sampled_from(["incidence", "remark"]), WORDS).map(lambda own: tuple(own.items())),
    creation_ns=TIMES_NS,
    author=WORDS,
    agency=st.just("") | WORDS,
    rejected=st.booleans(),
    manual=st.booleans(),
    backazimuth_deg=estimates(359),
    slowness_s_deg=estimates(30),
    score=st.none() | numbers(0, 1),
    explanation=st.just("") | WORDS,
    scale=st.sampled_from([None, *SCALES.values()]),
    frequency_hz=st.none() | numbers(0.01, 500),
    peak_velocity_m_s=st.none() | numbers(0.0001, 1),
    p_pick_id=st.just("") | IDS,
    original_id=st.just("") | IDS,
    guided_by=st.just("") | IDS,
    direction_note=st.just("") | WORDS,
    raw_backazimuth_deg=st.none() | numbers(0, 359),
    slowness_error_s_deg=st.none() | numbers(0.1, 50),
)
