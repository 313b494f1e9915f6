from scmodules.hosts.live.outbox import Outbox


def test_products_wait_in_order_and_the_oldest_make_room(caplog):
    bus, up = [], False
    outbox = Outbox(lambda product: up and not bus.append(product), capacity=3)
    outbox.add("abcde")
    outbox.deliver()
    assert not bus and len(outbox) == 3 and caplog.text.count("the outbox is full") == 1
    up = True
    outbox.deliver()
    assert (bus, outbox.sent, outbox.dropped, len(outbox)) == (list("cde"), 3, 2, 0)
