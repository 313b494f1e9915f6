"""A small SeedLink 3 server on loopback, which serves what a test publishes.

As a real one does, it answers TIME with all that it holds from then on, oldest first, however often it is asked.
"""

import socket
import socketserver
import threading
from contextlib import suppress
from fnmatch import fnmatch
from functools import cache

from scmodules.formats.waveforms.miniseed import encode
from scmodules.times import NEVER, SECOND, parse_time

LONGEST_RECORD_NS = 10 * SECOND


class SeedLink(socketserver.ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Session)
        self.url = f"slink://127.0.0.1:{self.server_address[1]}"
        self.packets = []
        self.changed = threading.Condition()
        self.sessions = set()
        self.requests = []
        """Of each connection so far: by station, the time from which it was asked for."""
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def publish(self, records):
        self.publish_packets(
            [(record.stream, record.end_ns, packed) for record in records for packed in encode(record)]
        )

    def publish_packets(self, packets):
        with self.changed:
            self.packets += packets
            self.changed.notify_all()

    def hang_up(self):
        with self.changed:
            for session in self.sessions:
                with suppress(OSError):
                    session.request.shutdown(socket.SHUT_RDWR)
            self.sessions.clear()
            self.changed.notify_all()

    def __exit__(self, *_):
        self.shutdown()
        self.hang_up()
        self.server_close()


def _time_ns(word):
    return parse_time("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*map(int, word.split(",")[:6])))


class _Session(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(OSError):
            if wanted := self._handshake():
                self._stream(wanted)

    def _commands(self):
        pending = b""
        while chunk := self.request.recv(4096):
            *lines, pending = (pending + chunk).replace(b"\n", b"\r").split(b"\r")
            yield from (line.decode().split() for line in lines if line.strip())

    def _handshake(self):
        """For each station, its selectors and the span that is wanted."""
        wanted, station = {}, None
        for command, *words in self._commands():
            reply = b"OK\r\n"
            if command == "HELLO":
                reply = b"SeedLink v3.1 (test)\r\ntest\r\n"
            elif command == "STATION":
                station = wanted.setdefault(
                    (words[1], words[0]), {"selectors": [], "from_ns": -NEVER, "until_ns": NEVER}
                )
            elif command == "SELECT":
                station["selectors"].append(words[0].partition(".")[0][-3:])
            elif command == "TIME":
                station.update(zip(("from_ns", "until_ns"), map(_time_ns, words)))
            elif command == "END":
                return wanted
            elif command != "DATA":
                reply = b"ERROR\r\n"
            self.wfile.write(reply)
        return None

    def _stream(self, wanted):
        server, sent = self.server, 0

        @cache
        def from_ns(stream):
            station = wanted.get(stream.station_key)
            chosen = station and any(fnmatch(stream.channel, selector) for selector in station["selectors"])
            return station["from_ns"] if chosen else NEVER

        with server.changed:
            server.sessions.add(self)
            server.requests.append({station: own["from_ns"] for station, own in wanted.items()})
        while self in server.sessions:
            with server.changed:
                server.changed.wait_for(lambda sent=sent: len(server.packets) > sent or self not in server.sessions)
                batch = server.packets[sent:]
            self.wfile.write(
                b"".join(
                    b"SL%06X" % (number % 2**24) + packed
                    for number, (stream, end_ns, packed) in enumerate(batch, sent)
                    if from_ns(stream) < end_ns < wanted[stream.station_key]["until_ns"] + LONGEST_RECORD_NS
                )
            )
            sent += len(batch)
            if all(own["until_ns"] < NEVER for own in wanted.values()):
                self.wfile.write(b"END")
                return
