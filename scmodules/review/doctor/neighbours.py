"""What `scmodules doctor` looks for in the settings of scmaster, scautoloc and scevent."""

import math
import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase

from scmodules.formats.catalogues.facts import EVENT_TYPE_HINT
from scmodules.formats.metadata.cfg_edits import Edit
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES
from scmodules.review.doctor.checks import ModuleInstance, Problem
from scmodules.settings.configuration import Values, author_of, listed

USUAL_GROUPS = (
    "AMPLITUDE,PICK,LOCATION,MAGNITUDE,FOCMECH,EVENT,QC,PUBLICATION,GUI,INVENTORY,CONFIG,LOGGING,SERVICE_REQUEST,"
    "SERVICE_PROVIDE"
)
GROUPS_KEY = "queues.production.groups"
USUAL_PRIORITIES = "AGENCY,STATUS,PHASES_AUTOMATIC,TIME_AUTOMATIC"
FEWEST_IDS_A_YEAR = 5e6
"""scevent gives each event the free ID that is nearest to its time, within half an hour. These are one each 6 s."""
_COUNTER = re.compile(r"%(\d+)([cCdxX])")
_BASES = {"c": 26, "d": 10, "x": 16}


def _set(what: str, module: str, texts: Mapping[str, str]) -> Problem:
    lines = " and ".join(f"{key} = {text}" for key, text in texts.items())
    return Problem(what, f"set {lines} in {module}.cfg", edits=tuple(Edit(module, *pair) for pair in texts.items()))


def _groups_of(master: Values) -> list[str]:
    return listed(master, GROUPS_KEY) or listed(master, "defaultGroups", USUAL_GROUPS)


def _add_group(what: str, group: str, master: Values) -> Problem:
    inherits = GROUPS_KEY not in master and "defaultGroups" in master
    groups = ["${defaultGroups}"] if inherits else _groups_of(master)
    edit = Edit("scmaster", GROUPS_KEY, ", ".join((*groups, group)))
    return Problem(what, f"add {group} to {GROUPS_KEY} in scmaster.cfg", edits=(edit,))


def check_groups(instances: list[ModuleInstance], master: Values) -> Iterator[Problem]:
    senders = {other.group for other in instances if other.module.name == "scphasepick"}
    for each in instances:
        wanted = {each.group, *each.heard, getattr(each.configuration.module, "amplitude_group", each.group)}
        wanted.add(getattr(each.configuration.module, "magnitude_group", each.group))
        for group in sorted(wanted - {*_groups_of(master), "*", "IMPORT_GROUP", "STATUS_GROUP"}):
            what = f"{each.name} uses the message group {group}, which scmaster does not have"
            yield _add_group(what, group, master)
        if "PICK" in each.module.subscriptions and senders and senders.isdisjoint(each.heard) and "*" not in each.heard:
            fix = f"add {min(senders)} to connection.subscriptions in {each.name}.cfg"
            yield Problem(f"{each.name} does not hear scphasepick's picks", fix)


def check_scautoloc(name: str, values: Values, instances: list[ModuleInstance], master: Values) -> Iterator[Problem]:
    heard = listed(values, "connection.subscriptions", "PICK")
    for each in instances:
        author = author_of(each.name, each.configuration.values, "*")
        allowed = listed(values, "autoloc.authors")
        is_heard = not allowed or any(fnmatchcase(other, author) for other in allowed)
        if each.module.name == "scphasepick" and each.group in heard:
            yield from _check_amplitude(name, values, each)
            if not is_heard:
                authors = ", ".join((*allowed, author_of(each.name, each.configuration.values)))
                yield _set(f"{name} ignores {each.name}'s picks", name, {"autoloc.authors": authors})
        if each.sends_auxiliary_picks and is_heard:
            yield from _check_threshold(name, heard, each, master)


def _check_amplitude(name: str, values: Values, picker: ModuleInstance) -> Iterator[Problem]:
    wanted = "".join(listed(values, "autoloc.amplTypeAbs", "mb"))
    measured = set(AMPLITUDE_TYPES).intersection(picker.configuration.defaults.amplitudes)
    if wanted == "snr" and "mb" in measured:
        xxl = _is_true(values, "autoloc.xxl.enable")
        what = f"{name} takes an SNR for the amplitude, which {'stops its XXL alerts and ' * xxl}lowers its scores"
        fix = f"take autoloc.amplTypeAbs = snr out of {name}.cfg; {picker.name} measures mb"
        yield Problem(what, fix, edits=(Edit(name, "autoloc.amplTypeAbs", "mb", is_default=True),), optional=not xxl)
    elif wanted not in (*measured, "snr"):
        what = f"{name} waits for an {wanted} amplitude that {picker.name} does not send, so it uses none of its picks"
        fix = f"add mb to amplitudes in {picker.name}.cfg" if wanted == "mb" else "take out autoloc.amplTypeAbs"
        yield Problem(what, fix)


def _check_threshold(name: str, heard: list[str], sender: ModuleInstance, master: Values) -> Iterator[Problem]:
    what = f"S, impulse and companion picks raise {name}'s threshold at their stations, which can lose it an earthquake"
    settings = sender.configuration.module
    if not settings.has_auxiliary_group([sender.group]):
        if sender.group in heard:
            yield Problem(what, f"set connection.auxiliaryGroup, for all our modules, to a group that {name} lacks")
    elif settings.auxiliary_group in heard:
        yield Problem(what, f"take {settings.auxiliary_group} out of connection.subscriptions in {name}.cfg")
    elif settings.auxiliary_group not in _groups_of(master) and sender.group in heard:
        yield _add_group(what, settings.auxiliary_group, master)


def check_scevent(
    name: str, values: Values, instances: list[ModuleInstance], locators: Mapping[str, Values]
) -> Iterator[Problem]:
    """Yield what is amiss in scevent's settings.

    `locators` has the settings of the other automatic locators that are enabled.
    """
    heard = listed(values, "connection.subscriptions", "LOCATION")
    ours = [each for each in instances if each.module.name == "scazloc" and each.group in heard]
    if not ours:
        return
    # A locator that uses no S shares a single pick with a one-station origin.
    shared = 1 if locators else 2
    for key, default, most, advised, what in (
        ("minimumDefiningPhases", 10, 2, 2, "makes no event of scazloc's smallest origins"),
        ("minimumMatchingArrivals", 3, shared, shared, "cannot tell by their picks that two origins are one event"),
        ("maximumTimeSpan", 60, 10, 3, "merges small events that follow each other closely"),
    ):
        if not _number(values, f"eventAssociation.{key}", default) <= most:
            yield _set(f"{name} {what}", name, {f"eventAssociation.{key}": str(advised)})
    key = "eventAssociation.enableFallbackMagnitude"
    if not _is_true(values, key):
        yield _set(f"{name} gives no magnitude to an event with fewer than four stations", name, {key: "true"})
    key = "eventAssociation.declareFakeEventForRejectedOrigin"
    if not _is_true(values, key):
        yield _set(f"{name} leaves an event standing when scazloc has rejected its origins", name, {key: "true"})
    yield from _check_ids(name, values)
    yield from _check_ranking(name, values, ours[0], locators)
    if locators and not _number(values, key := "eventAssociation.maximumMatchingArrivalTimeDiff", -1) >= 0:
        yield _set(f"{name} does not see that a pick and its companion are one onset", name, {key: "0.1"})


def _number(values: Values, key: str, default: float) -> float:
    try:
        return float(values[key].text) if key in values else default
    except ValueError:
        return math.nan


def _check_ids(name: str, values: Values) -> Iterator[Problem]:
    pattern = values["eventIDPattern"].text if "eventIDPattern" in values else "%p%Y%04c"
    counter = _COUNTER.search(pattern)
    if counter and (base := _BASES[counter[2].lower()]) ** min(int(counter[1]), 9) < FEWEST_IDS_A_YEAR:
        digits = math.ceil(math.log(10 * FEWEST_IDS_A_YEAR, base))
        longer = f'"{pattern[: counter.start()]}%{digits:02}{counter[2]}{pattern[counter.end() :]}"'
        what = f"{name} runs out of event IDs in a swarm, and then refuses even analysts' origins"
        yield _set(what, name, {"eventIDPattern": longer})


def _check_ranking(
    name: str, values: Values, scazloc: ModuleInstance, locators: Mapping[str, Values]
) -> Iterator[Problem]:
    """Check how scevent ranks origins.

    Analysts come first, by mode. Then scazloc, by author: a ranking by method would also hold among the analysts.
    """
    priorities = listed(values, "eventAssociation.priorities", USUAL_PRIORITIES)
    if "MODE" not in priorities:
        front = int(priorities[:1] == ["AGENCY"])
        priorities = [*priorities[:front], "MODE", *priorities[front:]]
        what = f"{name} may prefer an automatic origin to an analyst's"
        yield _set(what, name, {"eventAssociation.priorities": ", ".join(priorities)})
    place = next((at for at, each in enumerate(priorities) if each.startswith("PHASES")), None)
    if place is None or "SCORE" in priorities[:place]:
        return
    authors, methods = (listed(values, f"eventAssociation.{key}") for key in ("authors", "methods"))
    ours = author_of(scazloc.name, scazloc.configuration.values)
    if ("AUTHOR" in priorities[:place] and ours in authors) or ("METHOD" in priorities[:place] and methods):
        return
    theirs = [author_of(locator, own) for locator, own in locators.items()]
    first = next((at for at, each in enumerate(authors) if each in theirs), len(authors))
    texts = {
        "priorities": dict.fromkeys((*priorities[:place], "AUTHOR", *priorities[place:])),
        "authors": dict.fromkeys((*authors[:first], ours, *authors[first:])),
    }
    what = f"{name} may prefer a worse origin by {' or '.join((*locators, 'another agency'))} to scazloc's"
    yield _set(what, name, {f"eventAssociation.{key}": ", ".join(items) for key, items in texts.items()})


def check_scalert(name: str, values: Values, instances: list[ModuleInstance]) -> Iterator[Problem]:
    """Yield what is amiss in scalert's settings.

    scalert heeds only its own agency's origins, unless told otherwise. So the doubtful ones go under another.
    """
    for each in (each for each in instances if each.module.name == "scazloc"):
        doubtful = each.configuration.module.doubtful_agency
        if not doubtful:
            agency = f"{each.configuration.text('agencyID') or 'scazloc'}-doubtful"
            what = f"{name} alerts on {each.name}'s doubtful origins too"
            yield _set(what, each.name, {"publish.doubtfulAgency": agency})
        elif "agencyIDs" in values and doubtful in (listed(values, "agencyIDs") or [doubtful]):
            what = f"{name} alerts on the doubtful origins of {doubtful} too"
            yield Problem(what, f"list the other agencies in agencyIDs in {name}.cfg", optional=True)
        if not _is_true(values, "firstNew"):
            yield _set(
                f"{name} calls no event new that gets its magnitude or its certainty later", name, {"firstNew": "true"}
            )


def check_whitelist(name: str, values: Values, instances: list[ModuleInstance]) -> Iterator[Problem]:
    allowed = listed(values, "processing.whitelist.agencies")
    for each in (each for each in instances if each.module.name == "scazloc"):
        if allowed and (doubtful := each.configuration.module.doubtful_agency) and doubtful not in allowed:
            what = f"{name} ignores {each.name}'s doubtful origins"
            yield _set(what, name, {"processing.whitelist.agencies": ", ".join((*allowed, doubtful))})


def check_scolv(values: Values, instances: list[ModuleInstance]) -> Iterator[Problem]:
    key = "olv.locator.presetFromOrigin"
    is_preset = _is_true(values, key)
    if not is_preset and any(each.module.name == "scazloc" for each in instances):
        what = "scolv frees the depth of a distant origin, and LOCSAT may then put it under the network"
        yield _set(what, "scolv", {key: "true"})


def check_event_types(name: str, values: Values, instances: list[ModuleInstance]) -> Iterator[Problem]:
    """Yield what is amiss in the settings for event types.

    Typing events is the operator's choice. It is checked only once a part of it has been switched on.
    """
    ours = [each for each in instances if each.module.name == "scimpulse"]
    comment_ids = listed(values, "eventType.pickCommentIDs", "scrttv:eventTypeHint,deepc:eventTypeHint")
    if not ours or not (EVENT_TYPE_HINT in comment_ids or any(e.configuration.module.refreshes_events for e in ours)):
        return
    deaf = f"{name} takes no event type from {ours[0].name}'s hints"
    plugins = listed(values, "plugins")
    if "evtype" not in plugins:
        yield _set(deaf, name, {"plugins": ", ".join((*plugins, "evtype"))})
    if not _is_true(values, "eventType.setEventType"):
        yield _set(deaf, name, {"eventType.setEventType": "true"})
    if EVENT_TYPE_HINT not in comment_ids:
        yield _set(deaf, name, {"eventType.pickCommentIDs": ", ".join((*comment_ids, EVENT_TYPE_HINT))})
    if not _number(values, "eventType.cacheSize", 1000) <= 1:
        yield _set(f"{name} keeps picks that it has read before their hints came", name, {"eventType.cacheSize": "1"})
    if _is_true(values, "eventType.overwriteEventType", default=True):
        what = f"{name} would give a type again to an event that has been taken back as not existing"
        yield _set(what, name, {"eventType.overwriteEventType": "false"})
    if _is_true(values, "eventType.overwriteManual"):
        yield _set(f"{name} would overwrite an analyst's event type", name, {"eventType.overwriteManual": "false"})
    for each in (each for each in ours if not each.configuration.module.refreshes_events):
        yield _set(
            f"{name} does not notice the hints that follow an event's last origin",
            each.name,
            {"eventType.refresh": "true"},
        )


def _is_true(values: Values, key: str, default: bool = False) -> bool:
    return listed(values, key) in (["true"], ["1"]) if key in values else default
