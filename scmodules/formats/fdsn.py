"""Records, stations and events from an FDSN web service, through ObsPy's client.

A source is the service's address, with the specification's own parameters after a question mark to choose by.
"""

import io
import logging
import re
import time
import warnings
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from http.client import HTTPException
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, urlsplit

from scmodules.channels import ANY
from scmodules.errors import InputError, SettingError
from scmodules.formats.files import write_atomically
from scmodules.model import StreamID
from scmodules.times import DAY, NEVER, SECOND, format_time, parse_time

log = logging.getLogger(__name__)

SCHEMES = {"http": "http", "https": "https", "fdsnws": "http", "fdsnwss": "https"}
PAUSES_S = (1, 4, 15)
"""Before each further try."""
TIMEOUT_S = 120
RECORDS_NS, EVENTS_NS, SHORTEST_NS = 3600 * SECOND, 30 * DAY, 10 * SECOND
"""How much is asked for at once, and the least to which a request that is too large is cut down."""
SETTLED_NS = 3600 * SECOND
"""A piece that ended less long ago may yet grow, and is asked for again by the next run."""
_SHORT_NAMES = {
    "net": "network",
    "sta": "station",
    "loc": "location",
    "cha": "channel",
    "start": "starttime",
    "end": "endtime",
}
_CODES = StreamID._fields


class TooLarge(InputError):
    """The service will not send so much at once."""


class Refused(InputError):
    """The service has answered, and asking again would not help."""


def is_service(source: str) -> bool:
    return source.partition("://")[0] in SCHEMES and "://" in source


class Service:
    """One data centre, and what is to be chosen there."""

    def __init__(self, source: str) -> None:
        from obspy.clients.fdsn import Client

        parts = urlsplit(source)
        if "@" in parts.netloc:
            raise SettingError(f"{parts.hostname}: restricted data, with a user and password, cannot be fetched")
        self.name = f"{SCHEMES[parts.scheme]}://{parts.netloc}{re.sub('/fdsnws(/.*)?$', '', parts.path).rstrip('/')}"
        self._choice = {_SHORT_NAMES.get(key, key): text for key, text in parse_qsl(parts.query)}
        try:
            self._client = Client(self.name, timeout=TIMEOUT_S, _discover_services=False)
            start, end = (self._choice.pop(key, "") for key in ("starttime", "endtime"))
            self.span_ns = parse_time(start) if start else -NEVER, parse_time(end) if end else NEVER
        except ValueError as error:
            raise SettingError(f"{source}: {error}") from None

    def stations(self, span_ns: tuple[int, int] = (-NEVER, NEVER), level: str = "response") -> bytes:
        """Return StationXML."""
        content = self._ask("get_stations", self._within(span_ns), {"level": level, **self._choice})
        if not content:
            raise InputError(f"{self.name}: has no such stations")
        return content

    def events(self) -> list[bytes]:
        """Return QuakeML with the picks, in pieces."""
        start_ns, end_ns = self.span_ns
        edges_ns = [start_ns, end_ns] if NEVER in (-start_ns, end_ns) else [*range(start_ns, end_ns, EVENTS_NS), end_ns]
        choice = {"includearrivals": True, **self._choice}
        found = [content for span in pairwise(edges_ns) for content in self._in_parts("get_events", span, choice)]
        if not found:
            raise InputError(f"{self.name}: has no such events")
        return found

    def download(self, sensors: Iterable[StreamID], span_ns: tuple[int, int], folder: Path) -> list[Path]:
        """Return files with the sensors' records. Those that the folder has already are not asked for again."""
        start_ns, end_ns = self._within(span_ns)
        if NEVER in (-start_ns, end_ns):
            raise SettingError(f"{self.name}: records from a service need --start-time and --end-time")
        edges_ns = [start_ns, *range(start_ns - start_ns % RECORDS_NS + RECORDS_NS, end_ns, RECORDS_NS), end_ns]
        paths: list[Path] = []
        for sensor in sorted(filter(self._is_chosen, sensors)):
            count = len(paths)
            try:
                paths += filter(None, (self._piece(sensor, span, folder) for span in pairwise(edges_ns)))
            except InputError as error:
                log.warning("%s: its records from here on are passed over, since %s", sensor, error)
            else:
                if len(paths) == count:
                    log.warning("%s: %s has no records of it; it is passed over", sensor, self.name)
        if not paths:
            raise InputError(f"{self.name}: no records could be had for that time")
        return paths

    def _is_chosen(self, sensor: StreamID) -> bool:
        """Return whether the source's codes take it in. Any component of a sensor stands for all."""
        return all(
            any(
                fnmatchcase(code, pattern[: 2 if key == "channel" else None].replace("--", ""))
                for pattern in patterns.split(",")
            )
            for key, code in zip(_CODES, sensor)
            if (patterns := self._choice.get(key, "*")) and code != ANY
        )

    def _piece(self, sensor: StreamID, span_ns: tuple[int, int], folder: Path) -> Path | None:
        name = quote(f"{sensor}.{format_time(span_ns[0])[:19]}+{(span_ns[1] - span_ns[0]) // SECOND}s".replace(":", ""))
        path = folder / quote(self.name.partition("://")[2], safe="") / f"{name.replace('/', '_')}.mseed"
        if path.exists() and path.stat().st_mtime_ns > span_ns[1] + SETTLED_NS:
            return path
        if sensor.channel == ANY:
            location = self._choice.get("location", "*")
            channel = self._choice.get("channel", "?H?,?N?,?P?,?L?")
        else:
            location = sensor.location or "--"
            channel = f"{sensor.channel}?"
        codes = dict(zip(_CODES, (sensor.network or "*", sensor.station, location, channel)))
        content = b"".join(self._in_parts("get_waveforms", span_ns, codes))
        if content:
            write_atomically(path, content)
        return path if content else None

    def _within(self, span_ns: tuple[int, int]) -> tuple[int, int]:
        return max(span_ns[0], self.span_ns[0]), min(span_ns[1], self.span_ns[1])

    def _in_parts(self, method: str, span_ns: tuple[int, int], choice: dict[str, Any]) -> Iterator[bytes]:
        """Yield the answers for a span, which is halved for as long as it is too large."""
        start_ns, end_ns = span_ns
        try:
            yield from filter(None, [self._ask(method, span_ns, choice)])
        except TooLarge:
            if NEVER in (-start_ns, end_ns) or end_ns - start_ns < 2 * SHORTEST_NS:
                raise
            for half in pairwise((start_ns, (start_ns + end_ns) // 2, end_ns)):
                yield from self._in_parts(method, half, choice)

    def _ask(self, method: str, span_ns: tuple[int, int], choice: dict[str, Any]) -> bytes:
        """Return the answer, which is empty if there are no such data. Raises InputError."""
        for pause_s in PAUSES_S:
            try:
                return self._ask_once(method, span_ns, choice)
            except (TooLarge, Refused):
                raise
            except InputError as error:
                log.info("%s; trying again in %d s", error, pause_s)
                time.sleep(pause_s)
        return self._ask_once(method, span_ns, choice)

    def _ask_once(self, method: str, span_ns: tuple[int, int], choice: dict[str, Any]) -> bytes:
        from obspy import UTCDateTime
        from obspy.clients.fdsn import header

        span = {key: UTCDateTime(ns=ns) for key, ns in zip(("starttime", "endtime"), span_ns) if abs(ns) != NEVER}
        answer = io.BytesIO()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                getattr(self._client, method)(**choice, **span, filename=answer)
        except header.FDSNNoDataException:
            return b""
        except header.FDSNRequestTooLargeException:
            raise TooLarge(f"{self.name} will not send so much at once; choose less") from None
        except (
            header.FDSNBadRequestException,
            header.FDSNUnauthorizedException,
            header.FDSNForbiddenException,
            TypeError,
            ValueError,
        ) as error:
            raise Refused(f"{self.name} cannot be asked that: {_first_line(error)}") from None
        except (header.FDSNException, OSError, HTTPException) as error:
            raise InputError(f"{self.name} has failed: {_first_line(error)}") from None
        return answer.getvalue()


def _first_line(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__
