import os
import select
import threading
import tty

import pytest
from harness import Site


@pytest.fixture
def site(tmp_path):
    """Every test ends by checking that the gateway stops cleanly."""
    site = Site(tmp_path)
    yield site
    site.close()


@pytest.fixture
def cable():
    """The paths of two pseudo-terminals that are wired to each other."""
    (a, port_a), (b, port_b), stop = os.openpty(), os.openpty(), threading.Event()

    def relay():
        while not stop.is_set():
            for source in select.select([a, b], [], [], 0.05)[0]:
                os.write(b if source == a else a, os.read(source, 1024))

    tty.setraw(port_a)
    tty.setraw(port_b)
    threading.Thread(target=relay, daemon=True).start()
    yield os.ttyname(port_a), os.ttyname(port_b)
    stop.set()
