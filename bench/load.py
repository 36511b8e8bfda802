"""Masters that poll the simulator's registers and check every value."""

import selectors
import socket
import struct
import time
from dataclasses import dataclass, field

Block = tuple[int, int, int]  # unit, first register, count


class WrongValue(Exception):
    """A reply has values, but not those of the registers that were asked for."""


def request_for(block: Block, transaction: int) -> bytes:
    unit, first, count = block
    return struct.pack(">HHHBBHH", transaction, 0, 6, unit, 3, first, count)


def has_values(reply: bytes, block: Block) -> bool:
    """False for an exception. A wrong value ends the run, unless the row counts those."""
    unit, first, count = block
    values = [(1000 * unit + first + index) % 65536 for index in range(count)]
    if reply[7] == 3 and reply[9:] != struct.pack(f">{count}H", *values):
        raise WrongValue(f"{reply[9:].hex(' ')} for {block}")
    return reply[7] == 3


def connect(port: int, timeout: float = 30) -> socket.socket:
    link = socket.create_connection(("127.0.0.1", port), timeout)
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return link


def read(link: socket.socket, block: Block) -> bool:
    """Asks once, and waits for as long as the link's timeout. False for an exception."""
    link.sendall(request_for(block, 1))
    reply = b""
    while len(reply) < 6 or len(reply) < 6 + reply[5]:
        if not (more := link.recv(260)):
            raise ConnectionResetError
        reply += more
    return has_values(reply, block)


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
        block = self.blocks[self.sent % len(self.blocks)]
        self.sent += 1
        self.asked[self.sent % 65536] = time.monotonic(), block
        link.sendall(request_for(block, self.sent % 65536))

    def receive(self, link: socket.socket, counts: bool, pause: float) -> None:
        self.unread += link.recv(65536)
        now = time.monotonic()
        while len(self.unread) > 6 and len(self.unread) >= 6 + self.unread[5]:
            reply, self.unread = self.unread[:6 + self.unread[5]], self.unread[6 + self.unread[5]:]
            since, block = self.asked.pop(int.from_bytes(reply[:2], "big"))
            if pause:
                time.sleep(pause)
            self.send(link)
            if has_values(reply, block):
                self.latencies += [now - since] * counts


def poll(port: int, pollers: list[Poller], seconds: float, warm_up: float = 0.3,
         pause: float = 0) -> int:
    """Returns how many right replies came in the `seconds` after the warm-up."""
    with selectors.DefaultSelector() as selector:
        links = [connect(port) for _ in pollers]
        for link, poller in zip(links, pollers):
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
