"""Runs the gateway and simulated buses, on loopback and pseudo-terminals."""

import http.client
import json
import os
import re
import secrets
import signal
import socket
import struct
import subprocess
import time
from collections import deque
from contextlib import closing, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RTUGATE_BUILD", ROOT / "build"))
TOOLS = ROOT / "build-tools/usr/bin"
PATIENCE = 30
h = bytes.fromhex
# A read of one register, and the answer of a simulated device at address 1.
READ, VALUE = "03 0000 0001", h("03 02 03E8")


def free_port(claims=deque()):
    """One that the kernel never hands out, so that no other socket gets it before it is bound.
    A socket named after the port keeps suites that run side by side from choosing it too."""
    if len(claims) == 32:
        claims.popleft().close()
    claims.append(socket.socket(socket.AF_UNIX))
    low, high = map(int, Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split())
    usable = range(10_081, 65_536)  # browsers refuse 10080
    outside = [port for port in usable if not low <= port <= high]
    ports = outside if len(outside) >= 500 else usable
    for _ in range(1000):
        port = secrets.choice(ports)
        with suppress(OSError):
            socket.create_server(("127.0.0.1", port)).close()
            claims[-1].bind(f"\0rtugate-port-{port}")
            return port
    raise OSError("no free port")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def run(*command, **options):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          timeout=PATIENCE, **options)


def rtugate(*arguments, **options):
    return run(BUILD / "rtugate", *arguments, **options)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def fetch(port, path, method="GET", source="127.0.0.1", **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, PATIENCE, (source, 0))) as link:
        link.request(method, path, headers=headers)
        reply = link.getresponse()
        reply.body = reply.read()
        return reply


def make_certificates(folder, step=0):
    """With the commands of the manual. Its step 1 revokes the master's."""
    script = re.findall("```sh\n(.*?)```", (ROOT / "docs/security.md").read_text(), re.S)[step]
    result = run("sh", "-ec", script, cwd=folder)
    assert result.returncode == 0, result.stderr


def read_json(path):
    """A configuration, without its comments."""
    return json.loads(re.sub(r"(^|\s)//.*", "", path.read_text()))


def mbap(transaction, unit, pdu):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def rtu(address, pdu):
    frame, crc = bytes([address]) + (h(pdu) if isinstance(pdu, str) else pdu), 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return frame + struct.pack("<H", crc)


class Master:
    def __init__(self, port, host="127.0.0.1", source=None):
        self.socket = socket.create_connection((host, port), PATIENCE, source and (source, 0))
        self.stream = self.socket.makefile("rb")

    def receive(self):
        transaction, _, length, unit = struct.unpack(">HHHB", self.stream.read(7))
        return transaction, unit, self.stream.read(length - 1)

    def ask(self, unit, pdu):
        self.socket.sendall(mbap(7, unit, h(pdu)))
        transaction, reply_unit, reply = self.receive()
        assert (transaction, reply_unit) == (7, unit)
        return reply


class Bus:
    """A simulated bus. Register r of address a starts as 1000 * a + r."""

    def __init__(self, site, name, **plan):
        self.record = site.folder / f"{name}.heard"
        plan = {"baud": 115200, "addresses": [1], **plan}
        with self.record.open("w") as record:
            self.process = site.spawn([BUILD / "simulated-bus", json.dumps(plan)],
                                      stdin=subprocess.PIPE, stdout=record)
        wait_until(lambda: self.record.read_text().endswith("\n"))
        self.link = site.folder / name
        self.link.unlink(missing_ok=True)
        self.link.symlink_to(self.record.read_text().splitlines()[0])
        self.line = {"name": name, "serial": str(self.link), "baud": plan["baud"],
                     "format": "8N1", "echo": False, "response_timeout_ms": 5000,
                     "queue_timeout_ms": 30000}

    def records(self):
        """The address, the PDU and the seconds of silence before it, for each request."""
        return [json.loads(line) for line in self.record.read_text().split("\n")[1:-1]]

    def heard(self):
        return [(address, h(pdu)) for address, pdu, _ in self.records()]

    def unplug(self):
        self.link.unlink()
        self.process.communicate(timeout=PATIENCE)


class Site:
    """One test's gateway, and the other processes that it has started."""

    def __init__(self, folder):
        self.folder, self.others, self.gateway = folder, [], None
        self.port, self.http_port = free_port(), free_port()
        self.endpoints = ["--listen", f"127.0.0.1:{self.port}",
                          "--http", f"127.0.0.1:{self.http_port}"]

    def spawn(self, command, **options):
        self.others.append(subprocess.Popen(command, **options))
        return self.others[-1]

    def bus(self, name="a", **plan):
        return Bus(self, name, **plan)

    def map(self, registers, file=None, **rest):
        """Writes a map, and gives its path. Its entries are holding registers by default."""
        path = self.folder / (file or f"{secrets.token_hex(4)}.mbmap.json")
        path.write_text(json.dumps({
            "mbmap": 2, "vendor": "rtugate", "model": "test", **rest,
            "registers": [{"area": "holding", "type": "uint16", "access": "R", **one}
                          for one in registers]}))
        return str(path)

    def configure(self, *lines, listener=None, **rest):
        path = self.folder / "config.json"
        path.write_text(json.dumps({
            "listeners": [{"listen": f"127.0.0.1:{self.port}", **(listener or {})}],
            "http": {"listen": f"127.0.0.1:{self.http_port}"}, "lines": lines, **rest}))
        return path

    def launch(self, *arguments, **environment):
        self.launch_command([BUILD / "rtugate", *arguments], **environment)

    def launch_command(self, command, **environment):
        with (self.folder / "log").open("w") as log:
            self.gateway = subprocess.Popen(command, stdout=log, stderr=log,
                                            env={**os.environ, **environment})
        wait_until(lambda: "listening on" in self.log() or self.gateway.poll() is not None)
        assert self.gateway.poll() is None, self.log()

    def start(self, *lines, **rest):
        self.launch("run", "--config", self.configure(*lines, **rest))
        return Master(self.port)

    def reload(self, *lines, **rest):
        """Returns once the gateway has taken or refused the new file."""
        def ended():
            return len(re.findall("reloaded|reload failed", self.log()))
        before = ended()
        self.configure(*lines, **rest)
        self.gateway.send_signal(signal.SIGHUP)
        wait_until(lambda: ended() > before)

    def log(self):
        return (self.folder / "log").read_text()

    def get(self, path):
        reply = fetch(self.http_port, path)
        assert reply.status == 200
        return reply.body.decode()

    def status(self):
        return json.loads(self.get("/api/v1/status"))

    def metric(self, series):
        return float(re.search(f"^{re.escape(series)} (.*)$", self.get("/metrics"), re.M)[1])

    def stop(self):
        self.gateway.terminate()
        assert self.gateway.wait(PATIENCE) == 0, self.log()

    def close(self):
        try:
            if self.gateway:
                self.stop()
        finally:
            for process in filter(None, [self.gateway, *self.others]):
                process.kill()
                process.wait()
