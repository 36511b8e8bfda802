"""Holds one thread of the gateway still, as a driver that hangs would."""

import ctypes
import os
import platform
from contextlib import contextmanager
from pathlib import Path

SEIZE, INTERRUPT, TO_NEXT_CALL, DETACH, ANY_THREAD = 0x4206, 0x4207, 24, 17, 0x40000000
CALLS = {"x86_64": {"write": {"1"}, "poll": {"7", "271"}},
         "aarch64": {"write": {"64"}, "poll": {"73"}}}
ptrace = ctypes.CDLL(None).ptrace


def names_of_threads(gateway):
    return {int(task.name): (task / "comm").read_text().strip()
            for task in Path(f"/proc/{gateway.pid}/task").iterdir()}


@contextmanager
def stuck(gateway, name, call=None, provoke=lambda: None):
    """Of several with that name, the oldest. With `call`, it stops as it enters that system call,
    for which `provoke` gives it cause."""
    thread = gateway.pid if name == "network" else min(
        number for number, its_name in names_of_threads(gateway).items() if its_name == name)
    present_call = Path(f"/proc/{gateway.pid}/task/{thread}/syscall")
    assert ptrace(SEIZE, thread, None, ctypes.c_void_p(1)) == 0  # 1 marks the stops at calls
    try:
        assert ptrace(INTERRUPT, thread, None, None) == 0
        os.waitpid(thread, ANY_THREAD)
        provoke()
        while call and present_call.read_text().split()[0] not in CALLS[platform.machine()][call]:
            assert ptrace(TO_NEXT_CALL, thread, None, None) == 0
            os.waitpid(thread, ANY_THREAD)
        yield
    finally:
        ptrace(DETACH, thread, None, None)
