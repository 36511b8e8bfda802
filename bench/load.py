"""Masters that poll the simulator's registers and check every value."""

import selectors
import socket
import struct
import time
from dataclasses import dataclass, field

Block = tuple[int, int, int]  # unit, first register, count


@dataclass
class Poller:
    """Asks for its blocks in turn, with `depth` requests open."""

    blocks: list[Block]
    depth: int = 1
    latencies: list[float] = field(default_factory=list)
    sent: int = 0
    asked: dict[int, tuple[float, Block]] = field(default_factory=dict)
    unread: bytes = b""

    def send(self, link: socket.socket) -> None:
        unit, first, count = block = self.blocks[self.sent % len(self.blocks)]
        self.sent += 1
        self.asked[self.sent % 65536] = time.monotonic(), block
        link.sendall(struct.pack(">HHHBBHH", self.sent % 65536, 0, 6, unit, 3, first, count))

    def receive(self, link: socket.socket, counts: bool, pause: float) -> None:
        self.unread += link.recv(65536)
        now = time.monotonic()
        while len(self.unread) > 6 and len(self.unread) >= 6 + self.unread[5]:
            reply, self.unread = self.unread[:6 + self.unread[5]], self.unread[6 + self.unread[5]:]
            since, (unit, first, count) = self.asked.pop(int.from_bytes(reply[:2], "big"))
            if pause:
                time.sleep(pause)
            self.send(link)
            if reply[7] == 3:
                values = [(1000 * unit + first + index) % 65536 for index in range(count)]
                assert reply[9:] == struct.pack(f">{count}H", *values), "a wrong value"
                self.latencies += [now - since] * counts


def poll(port: int, pollers: list[Poller], seconds: float, warm_up: float = 0.3,
         pause: float = 0) -> int:
    """Returns how many right replies came in the `seconds` after the warm-up."""
    with selectors.DefaultSelector() as selector:
        links = [socket.create_connection(("127.0.0.1", port), 10) for _ in pollers]
        for link, poller in zip(links, pollers):
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            selector.register(link, selectors.EVENT_READ, (link, poller))
            for _ in range(poller.depth):
                poller.send(link)
        start = time.monotonic() + warm_up
        while (left := start + seconds - time.monotonic()) > 0:
            for key, _ in selector.select(left):
                link, poller = key.data
                poller.receive(link, time.monotonic() >= start, pause)
    for link in links:
        link.close()
    return sum(len(poller.latencies) for poller in pollers)
