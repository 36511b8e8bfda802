"""The gateway does not run for a while, as in a paused container."""

import signal
import time
from contextlib import contextmanager
from pathlib import Path

from harness import READ, h, mbap, wait_until


@contextmanager
def frozen(site):
    def states():
        tasks = Path(f"/proc/{site.gateway.pid}/task").iterdir()
        return {(task / "stat").read_text().rpartition(")")[2].split()[0] for task in tasks}
    site.gateway.send_signal(signal.SIGSTOP)
    try:
        wait_until(lambda: states() == {"T"})
        yield
    finally:
        site.gateway.send_signal(signal.SIGCONT)


def test_a_timeout_that_ran_out_in_a_freeze_is_not_waited_for_again(site):
    bus = site.bus()
    master = site.start({**bus.line, "response_timeout_ms": 4000})
    master.socket.sendall(mbap(1, 9, h(READ)))
    wait_until(bus.heard)
    with frozen(site):
        time.sleep(4.5)
    thawed = time.monotonic()
    assert master.receive() == (1, 9, h("83 0B"))
    assert time.monotonic() - thawed < 2
