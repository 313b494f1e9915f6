"""An inventory's epochs, whatever file they came from: their positions, and how they are matched to streams."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from scmodules.channels import ANY
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Epoch, Site, StreamID
from scmodules.streams.units import ground_unit
from scmodules.times import NEVER

Inventory = dict[StreamID, tuple[Epoch, ...]]
"""The epochs of all channels of each sensor."""
Position = tuple[float | None, float | None, float | None]
"""Latitude, longitude and elevation, as far as they are given."""
StationKey = tuple[str, str]

FARTHEST_CHANNEL_KM = 100.0
"""From its station. The elements of an array may be location codes of one station."""
SAME_GAIN = 1.05
NULL_ISLAND_KM = 1000.0
"""Latitude and longitude 0 mean unknown, unless another station lies this near."""


def by_sensor(epochs: Iterable[Epoch]) -> Inventory:
    epochs = list(epochs)
    places = {(each.site.latitude, each.site.longitude) for each in epochs if each.site}
    if (0, 0) in places and len(places) > 1 and sorted(great_circle(0, 0, *at)[0] for at in places)[1] > NULL_ISLAND_KM:
        cause = "the inventory puts it at latitude and longitude 0, far from the others; it has no position"
        epochs = [
            replace(each, site=None, contradiction=cause)
            if each.site and each.site.latitude == each.site.longitude == 0
            else each
            for each in epochs
        ]
    grouped = defaultdict(list)
    for epoch in _doubting_twins(epochs):
        grouped[epoch.stream.sensor].append(epoch)
    return {sensor: tuple(group) for sensor, group in grouped.items()}


def _doubting_twins(epochs: list[Epoch]) -> Iterator[Epoch]:
    """Yield the epochs, without the gains that contradict each other.

    Of two epochs of a channel the later holds. Where they begin together, differing gains cannot be believed.
    """
    gains = defaultdict(list)
    for epoch in epochs:
        if epoch.gain and epoch.end_ns > epoch.start_ns:
            unit = ground_unit(epoch.unit)
            gains[epoch.stream, epoch.start_ns].append(abs(epoch.gain) / (unit.metres if unit else 1.0))
    for epoch in epochs:
        own = gains.get((epoch.stream, epoch.start_ns), [1.0])
        if max(own) > SAME_GAIN * min(own):
            yield replace(
                epoch, gain_fault=f"two epochs from one date, with the gains {min(own):.4g} and {max(own):.4g}"
            )
        else:
            yield epoch


def with_gain_fault(inventory: Inventory, streams: Collection[StreamID], fault: str) -> Inventory:
    """Return the inventory with that reason to doubt the gains of those channels."""
    return {
        sensor: tuple(replace(each, gain_fault=fault) if each.stream in streams else each for each in epochs)
        for sensor, epochs in inventory.items()
    }


def placed(epoch: Epoch, channel: Position, station: Position, depth_m: float | None) -> Epoch:
    """Return the epoch with its site, or with the reason why it has none."""
    own, common = (
        None if latitude is None or longitude is None else (latitude, longitude)
        for latitude, longitude, _ in (channel, station)
    )
    if own == (0, 0) and common:
        own = None
    place = own or common
    if not place:
        return epoch
    if abs(place[0]) > 90 or abs(place[1]) > 360:
        cause = f"the inventory's latitude {place[0]:g} and longitude {place[1]:g} cannot be; it has no position"
        return replace(epoch, contradiction=cause)
    if own and common and common != (0, 0) and (km := great_circle(*own, *common)[0]) > FARTHEST_CHANNEL_KM:
        cause = f"the inventory puts its channels {km:.0f} km from their station; it has no position"
        return replace(epoch, contradiction=cause)
    return replace(epoch, site=_site(place, _elevation(channel), _elevation(station), depth_m or 0.0))


def _elevation(position: Position) -> float | None:
    """Return the elevation, if it is known. Programs write -12345 or 123456 for one that is unknown."""
    return position[2] if position[2] is not None and -12_000 < position[2] < 9000 else None


def _site(place: tuple[float, float], own_m: float | None, ground_m: float | None, depth_m: float) -> Site:
    """Return a sensor's site.

    Providers differ on whether a channel's elevation is the ground's or the sensor's. It is taken for the ground's if
    it is the station's. A zero that the depth does not explain is taken for unknown.

    >>> [_site((0, 0), metres, 100, 1000).elevation_m for metres in (100, -900, None, 0)]
    [-900, -900, -900, -900]
    """
    depth_m = depth_m if abs(depth_m) < 13_000 else 0.0
    if own_m is None or (ground_m is not None and (abs(own_m - ground_m) <= 0.02 * depth_m or own_m == 0)):
        return Site.below(*place, ground_m or 0.0, depth_m)
    if own_m < 0 and abs(own_m + depth_m) <= 0.02 * depth_m and ground_m is None:
        return Site(*place, own_m)
    return Site(*place, own_m, max(depth_m, 0.0))


def gain_unit(stated: str, sensor_unit: str) -> str:
    """Return the unit of a channel's gain. Where the overall gain names no unit, it is that of the sensor's own stage.

    >>> gain_unit("None", "M/S"), gain_unit("None", "None")
    ('M/S', '')
    """
    return next((unit for unit in (stated, sensor_unit) if unit.lower() not in ("", "none", "unknown")), "")


def from_headers(epochs: Iterable[Epoch]) -> Iterator[Epoch]:
    """Yield the epochs that files' headers give.

    Each file's header holds from that file on, and a channel's first for all the time before.
    """
    latest: dict[StreamID, Epoch] = {}
    for epoch in sorted(epochs, key=lambda each: each.start_ns):
        undated = replace(epoch, start_ns=-NEVER)
        if undated != latest.get(epoch.stream):
            yield epoch if epoch.stream in latest else undated
            latest[epoch.stream] = undated


def station_aliases(wanted: Iterable[StationKey], known: Collection[StationKey]) -> dict[StationKey, StationKey]:
    """Return the known station that each unknown one must be, where there is just one.

    That one has its code, in any letter case, and the same network unless either has none.

    >>> station_aliases([("", "abc"), ("", "TWO")], [("CH", "ABC"), ("CH", "TWO"), ("FR", "TWO")])
    {('', 'abc'): ('CH', 'ABC')}
    """
    by_code = defaultdict(list)
    for key in known:
        by_code[key[1].upper()].append(key)
    aliases = {}
    for network, station in set(wanted).difference(known):
        fits = [
            key for key in by_code[station.upper()] if not (network and key[0]) or key[0].upper() == network.upper()
        ]
        if len(fits) == 1:
            aliases[network, station] = fits[0]
    return aliases


def for_streams(inventory: Inventory | None, streams: Iterable[StreamID], headers: Inventory) -> Inventory | None:
    """Return the inventory under those streams' station codes, with their headers for the sensors that it lacks."""
    if inventory is None:
        return headers or None
    wanted = {stream.station_key for stream in streams}
    names = defaultdict(list)
    for key, known in sorted(station_aliases(wanted, {sensor.station_key for sensor in inventory}).items()):
        names[known].append(key)
    renamed: Inventory = {}
    for sensor, epochs in inventory.items():
        if sensor.station_key in wanted or sensor.station_key not in names:
            renamed[sensor] = epochs
        for key in names.get(sensor.station_key, ()):
            own = (replace(each, stream=StreamID(*key, *each.stream[2:])) for each in epochs)
            renamed[StreamID(*key, *sensor[2:])] = tuple(own)
    for sensor, epochs in headers.items():
        if sensor not in renamed:
            placed_already = any(each.site for each in epochs_of(renamed, sensor))
            renamed[sensor] = tuple(replace(each, site=None) for each in epochs) if placed_already else epochs
    return renamed


def epochs_of(inventory: Inventory, sensor: StreamID) -> tuple[Epoch, ...]:
    """Return a sensor's epochs. If none has a position, add its station's, as epochs of the channel `ANY`."""
    own = inventory.get(sensor, ())
    if any(each.site or each.contradiction for each in own):
        return own
    whole = inventory.get(StreamID(*sensor.station_key, "", ANY)) or next(
        (epochs for other, epochs in inventory.items() if other[:2] == sensor[:2] and epochs[0].site), ()
    )
    spans = dict.fromkeys((each.start_ns, each.end_ns, each.site) for each in whole if each.site)
    return own + tuple(Epoch(sensor._replace(channel=ANY), *span) for span in spans)
