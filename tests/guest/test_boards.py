"""Direction control by the armhf program, on the UARTs of two boards. tests/boards.sh runs this.

qemu sends a byte in no time, so it shows order and delays, but not the wait for the last stop bit.
"""

import json
import shlex
from dataclasses import dataclass

import pytest
from boards import IMX, PL011, Wiring, boot_board, with_crc

BEFORE_MS, AFTER_MS = 60, 30
DELAYS = {"delay_before_ms": BEFORE_MS, "delay_after_ms": AFTER_MS}
# The pin's level while sending, as docs/wiring.md gives it.
WIRINGS = {("kernel", "high"): Wiring("rts", 1), ("kernel", "low"): Wiring("rts", 0),
           ("rts", "high"): Wiring("rts", 0), ("rts", "low"): Wiring("rts", 1),
           ("gpio", "high"): Wiring("gpio", 1), ("gpio", "low"): Wiring("gpio", 0)}
TOO_FAST = 12_000_000


@dataclass
class Case:
    """A run of the gateway, or with `scan` one of that command."""
    direction: dict
    wiring: Wiring | None = None
    baud: int = 9600
    scan: bool = False

    def step(self, board, address):
        direction = dict(self.direction)
        if direction.get("control") == "gpio":
            direction |= {"chip": "gpiochip0", "line": board.gpio_line}
        if self.scan:
            flags = [f"--{key}={value}".replace("control", "direction")
                     for key, value in direction.items()]
            return shlex.join(["try_scan", str(address), board.port, *flags])
        keys = json.dumps({"baud": self.baud, "direction": direction})[1:-1]
        return shlex.join(["try_line", str(address), board.port, keys])


class Run:
    """One boot, with the cases in their order. Each has an address of its own."""

    def __init__(self, board, folder, cases, properties=()):
        self.cases = cases
        self.addresses = {name: address for address, name in enumerate(cases, 1)}
        steps = [cases[name].step(board, address) for name, address in self.addresses.items()]
        wirings = {address: cases[name].wiring for name, address in self.addresses.items()}
        self.console, self.events = boot_board(board, folder, steps, wirings, properties)

    def result(self, name):
        return self.console.result(f"case {self.addresses[name]}")

    def around_reads(self, name, signal):
        """The case's two requests and the changes of the signal, with one event on either side."""
        address = self.addresses[name]
        assert self.result(name) == f"03 02 00 {address:02x}, 03 02 00 {address:02x}", self.console
        events = [event for event in self.events if event.signal in ("data", signal)]
        places = [index for index, event in enumerate(events) if event.signal == "data"]
        sent = bytes(events[index].value for index in places)
        start = sent.index(2 * with_crc(bytes([address, 3, 0, 0, 0, 1])))
        return events[places[start] - 1:places[start + 15] + 2]

    def assert_switches(self, name, before_ms=BEFORE_MS, after_ms=AFTER_MS):
        signal, level = self.cases[name].wiring
        events = self.around_reads(name, signal)
        assert ["byte" if event.signal == "data" else "up" if event.value == level else "down"
                for event in events] == 2 * ["up", *8 * ["byte"], "down"]
        for up, first, *_, last, down in [events[:10], events[10:]]:
            assert first.ms - up.ms >= before_ms - 1 and down.ms - last.ms >= after_ms - 1

    def assert_leaves_rts_alone(self, name):
        assert [event.signal for event in self.around_reads(name, "rts")[1:-1]] == 16 * ["data"]


@pytest.fixture(scope="module", params=[PL011, IMX], ids=lambda board: board.name)
def board(request):
    return request.param


@pytest.fixture(scope="module")
def plain(board, tmp_path_factory):
    """A board that leaves the kernel's mode off."""
    cases = {}
    for (control, polarity), wiring in WIRINGS.items():
        direction = {"control": control, "polarity": polarity, **DELAYS}
        cases[control, polarity] = Case(direction, wiring)
        cases["scan", control, polarity] = Case({"control": control}, wiring, scan=True)
    for control in ["rts", "gpio", "kernel"]:
        cases[control] = Case({"control": control}, WIRINGS[control, "high"])
    cases["after closing"] = Case({})
    cases["failure"] = Case({"control": "kernel"}, baud=TOO_FAST)
    cases["after a failure"] = Case({})
    return Run(board, tmp_path_factory.mktemp(board.name), cases)


@pytest.fixture(scope="module")
def preset(board, tmp_path_factory):
    """A board whose device tree turns the kernel's mode on, with a low polarity and both delays."""
    own, other = WIRINGS["kernel", "low"], WIRINGS["kernel", "high"]
    changes = {"control": "kernel", "polarity": "high", "delay_before_ms": 0, "delay_after_ms": 0}
    return Run(board, tmp_path_factory.mktemp(board.name), {
        "nothing set": Case({"control": "kernel"}, own),
        "polarity set": Case({"control": "kernel", "polarity": "high"}, other),
        "delay set": Case({"control": "kernel", "delay_after_ms": 100}, own),
        "all set": Case(changes, other),
        "after closing": Case({}, own),
        "failure": Case(changes, baud=TOO_FAST),
        "after a failure": Case({}, own),
        "rts": Case({"control": "rts"}),
    }, ["linux,rs485-enabled-at-boot-time", "rs485-rts-active-low",
        f"rs485-rts-delay {BEFORE_MS} {AFTER_MS}"])


@pytest.mark.parametrize("control, polarity", WIRINGS)
def test_the_line_goes_up_then_the_bytes_go_out_then_it_goes_down(plain, control, polarity):
    plain.assert_switches((control, polarity))


@pytest.mark.parametrize("control", ["kernel", "rts", "gpio"])
def test_the_polarity_is_high_unless_something_sets_it(plain, control):
    plain.assert_switches(control, before_ms=0, after_ms=0)


@pytest.mark.parametrize("control, polarity", WIRINGS)
def test_scan_finds_the_polarity(board, plain, control, polarity):
    name = "scan", control, polarity
    gpio = f"chip:gpiochip0,line:{board.gpio_line}," if control == "gpio" else ""
    assert plain.result(name) == (f"direction:{{control:{control},{gpio}polarity:{polarity}}} "
                                  f"address:{plain.addresses[name]}"), plain.console


def test_a_mode_that_was_off_is_off_again(plain):
    plain.assert_leaves_rts_alone("after closing")
    assert "the driver applied" in plain.result("failure")
    plain.assert_leaves_rts_alone("after a failure")


def test_what_the_file_does_not_set_stays_as_the_board_has_it(preset):
    preset.assert_switches("nothing set")
    preset.assert_switches("polarity set")
    preset.assert_switches("delay set", after_ms=100)


def test_the_boards_own_mode_comes_back(preset):
    preset.assert_switches("all set", before_ms=0, after_ms=0)
    preset.assert_switches("after closing")
    assert "the driver applied" in preset.result("failure")
    preset.assert_switches("after a failure")


def test_rts_is_refused_while_the_kernels_mode_is_on(preset):
    assert "RS-485 mode is on" in preset.result("rts")
