"""How a daemon is doing: as a line for its log, and as Prometheus metrics."""

import select
import socket
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from scmodules.errors import SettingError
from scmodules.hosts.error_log import ErrorLog
from scmodules.hosts.live.outbox import Outbox
from scmodules.model import StreamID
from scmodules.streams.counters import INTERNAL_ERRORS, Counters, counted


@dataclass(frozen=True)
class Status:
    """Counts run from the start."""

    records: int
    delays_s: list[float]
    """How far the newest record of each sensor that has sent any lies behind the clock."""
    sensors: int
    picks: int
    faults: Counter[str]
    sent: int
    waiting: int
    dropped: int
    refused: Mapping[str, int] = field(default_factory=dict)
    """The groups of picks that gave no origin, by reason."""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """The picks that were of no use, by their phase's name."""
    troubles: Mapping[StreamID, Mapping[str, str]] = field(default_factory=dict)
    is_outdated: bool = False
    """The inventory or the bindings have changed since the start."""

    @classmethod
    def of(
        cls, records: int, delays_s: list[float], sensor_counters: Iterable[Counters], outbox: Outbox, errors: ErrorLog
    ) -> "Status":
        faults: Counter[str] = Counter()
        picks = sensors = 0
        for counters in sensor_counters:
            faults.update(counters.faults)
            picks = picks + counters.picks
            sensors = sensors + 1
        if errors.counts:  # with those that belong to no sensor
            faults[INTERNAL_ERRORS] = errors.counts.total()
        return cls(records, delays_s, sensors, picks, faults, outbox.sent, len(outbox), outbox.dropped)

    def line(self) -> str:
        parts = [f"{self.sent} products sent, {self.waiting} waiting, {self.dropped} dropped"]
        if self.sensors:
            parts.insert(0, f"{self.records} records from {len(self.delays_s)} of {self.sensors} sensors")
            parts.insert(1, f"{self.picks} picks")
        if self.delays_s:
            parts.append(f"delay {statistics.median(self.delays_s):.1f} s, at worst {max(self.delays_s):.1f} s")
        if self.refused:
            parts.append(f"groups refused: {counted(Counter(self.refused))}")
        if self.left_out:
            parts.append(f"picks left out for their phase: {counted(Counter(self.left_out))}")
        if self.troubles:
            parts.append(f"in trouble: {counted(Counter(name for own in self.troubles.values() for name in own))}")
        if self.is_outdated:
            parts.append("out of date, until `seiscomp reload`")
        if self.faults:
            parts.append(f"faults: {counted(self.faults)}")
        return "status: " + "; ".join(parts)

    def families(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        yield CounterMetricFamily("scmodules_records", "Records received.", self.records)
        yield CounterMetricFamily("scmodules_picks", "Picks made.", self.picks)
        yield CounterMetricFamily("scmodules_products_sent", "Products given to the bus.", self.sent)
        yield CounterMetricFamily("scmodules_products_dropped", "Products that could not be sent.", self.dropped)
        yield GaugeMetricFamily("scmodules_outbox_depth", "Products that wait for the bus.", self.waiting)
        yield GaugeMetricFamily(
            "scmodules_sensors_unheard", "Sensors with no record yet.", self.sensors - len(self.delays_s)
        )
        delays = GaugeMetricFamily("scmodules_delay_seconds", "Age of the sensors' newest data.", labels=["sensor"])
        for name, average in (("median", statistics.median), ("worst", max)) if self.delays_s else ():
            delays.add_metric([name], average(self.delays_s))
        faults = CounterMetricFamily("scmodules_faults", "Records dropped, and other faults.", labels=["cause"])
        for cause, count in self.faults.items():
            faults.add_metric([cause], count)
        refused = CounterMetricFamily("scmodules_groups_refused", "Groups of picks with no origin.", labels=["reason"])
        for reason, count in self.refused.items():
            refused.add_metric([reason], count)
        troubles = GaugeMetricFamily(
            "scmodules_sensor_trouble", "1 while a sensor has it.", labels=["sensor", "trouble"]
        )
        for sensor, own in self.troubles.items():
            for name in own:
                troubles.add_metric([str(sensor), name], 1)
        yield from (delays, faults, refused, troubles)
        yield GaugeMetricFamily("scmodules_outdated", "1 if it needs a reload.", int(self.is_outdated))
        yield CounterMetricFamily("scmodules_picks_left_out", "Picks of unknown phases.", sum(self.left_out.values()))


class Metrics:
    """SeisComP's event loop starves Python threads, so requests are answered from the daemon's timer."""

    PATIENCE_S = 0.1
    """How long to wait for a client that is slow to ask or to read."""

    def __init__(self, address: str, port: int, status: Callable[[], Status]) -> None:
        from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

        from prometheus_client import CollectorRegistry, ProcessCollector, make_wsgi_app

        class Handler(WSGIRequestHandler):
            """A request handler that neither waits long nor logs."""

            timeout = self.PATIENCE_S

            def log_message(self, *_: Any) -> None:
                """Log nothing, since scrapes are not worth a line."""

        class Server(WSGIServer):
            """A server for IPv4 or IPv6."""

            address_family = socket.AF_INET6 if ":" in address else socket.AF_INET

            def handle_error(self, *_: Any) -> None:
                """Ignore a client that hangs up."""

        self._status = status
        registry = CollectorRegistry()
        registry.register(self)
        ProcessCollector(registry=registry)
        try:
            self._server = make_server(address or "127.0.0.1", port, make_wsgi_app(registry), Server, Handler)
        except OSError as error:
            raise SettingError(f"metrics.port: cannot listen on {address}:{port}: {error.strerror}") from None

    def collect(self) -> Iterator[Any]:
        return self._status().families()

    def answer(self) -> None:
        """Answer a few of the clients that are waiting."""
        for _ in range(3):
            if select.select([self._server], [], [], 0)[0]:
                self._server.handle_request()

    def close(self) -> None:
        self._server.server_close()
