import pytest

from scmodules.hosts.live.outbox import SENDING_SHARE, Outbox
from scmodules.model import Note, Pick
from scmodules.phases import IMPULSE
from tests.helpers import SENSOR


def test_products_wait_in_order_and_the_oldest_make_room(caplog):
    bus, up = [], False
    outbox = Outbox(lambda product: up and not bus.append(product), capacity=3)
    outbox.add("abcde")
    outbox.deliver()
    assert not bus and len(outbox) == 3 and caplog.text.count("the outbox is full") == 1
    up = True
    outbox.deliver()
    assert (bus, outbox.sent, outbox.dropped, len(outbox)) == (list("cde"), 3, 2, 0)


class SlowBus:
    """It takes 0.01 s over each product, by a clock of its own."""

    def __init__(self):
        self.now_s = 0.0
        self.products = []

    def send(self, product):
        self.now_s += 0.01
        self.products.append(product)
        return True

    def outbox(self, capacity=1000):
        return Outbox(self.send, capacity, clock=lambda: self.now_s)


def notes(count):
    return [Note(str(number), False, (), 0) for number in range(count)]


def test_a_pick_passes_the_products_that_wait_for_a_slow_bus():
    bus = SlowBus()
    outbox = bus.outbox()
    outbox.add(notes(400))
    outbox.deliver()
    assert bus.now_s < 0.3
    p, impulse = Pick("p", SENSOR, 0, "P"), Pick("impulse", SENSOR, 0, IMPULSE)
    outbox.add([impulse, p])
    outbox.deliver()
    assert bus.products[-1] == p
    outbox.deliver(everything=True)
    assert [each for each in bus.products if each != p] == [*notes(400), impulse]


def test_the_others_get_their_share_of_the_time_and_all_go():
    bus = SlowBus()
    outbox = bus.outbox()
    outbox.add(notes(400))
    while outbox:
        outbox.deliver()
        bus.now_s += 0.1
    assert bus.products == notes(400)
    assert bus.now_s == pytest.approx(4 / SENDING_SHARE, rel=0.1)


def test_waiting_for_time_never_makes_the_outbox_overflow():
    bus = SlowBus()
    outbox = bus.outbox(capacity=50)
    for note in notes(400):
        outbox.add([note])
        outbox.deliver()
    assert outbox.dropped == 0 and len(outbox) == 25


def test_the_oldest_make_room_whatever_their_kind():
    bus = SlowBus()
    outbox = bus.outbox(capacity=2)
    first, second = Pick("1", SENSOR, 0, "P"), Pick("2", SENSOR, 1, "P")
    outbox.add([first, *notes(2), second])
    outbox.deliver()
    assert bus.products == [second, notes(2)[1]]
