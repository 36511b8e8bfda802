"""What the status page shows."""

import json
import re
import select
import signal
import socket
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from harness import READ, Master, fetch, free_port, h, mbap, wait_until

pytest_plugins = ["chromium"]

MARKUP = '<img src=x onerror="document.title=1">'
QUICKLY_OFFLINE = {"response_timeout_ms": 20, "offline_after": 1}


@pytest.fixture
def halls():
    """Many lines that are up, and on which nothing answers."""
    with ExitStack() as stack:
        ends = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(33)]
        for end in ends:
            end.bind(("127.0.0.1", 0))
        yield [{"name": f"Hall {number}", "udp": f"127.0.0.1:{end.getsockname()[1]}",
                "devices": [{"address": 1, **QUICKLY_OFFLINE}]} for number, end in enumerate(ends)]


def missing_lines(count):
    return [{"name": f"gone {number}", "serial": f"missing{number}"} for number in range(count)]


def ask_until_down(site, master, *units):
    def count_down():
        for unit in units:
            master.ask(unit, READ)
        return sum(device["down"] for line in site.status()["lines"] for device in line["devices"])
    wait_until(lambda: count_down() == len(units))


def test_the_faulty_demo_fits_the_screen_and_breaks_no_rule_of_the_browser(site, page, width):
    site.launch("demo", "--faults", *site.endpoints)
    page.open(width)
    page.await_text("#advice li", "analyser", '"swapped_crc": true')
    page.await_text("#lines .title", "up", "RTU 19200 8E1", "in the queue")
    page.await_text("#lines tr", "boiler", "up", "s ago", "timeout 200 ms")
    page.await_text("#lines tr", "analyser", "failing", "s ago", "damaged")
    page.await_text("#masters tr", "127.0.0.1:", "% of serial")
    page.await_text("#traffic li", "discarded 2 bytes: noise", "00 00")
    page.await_text("#faults li", "Address 5 (analyser) on line serial", "advice")
    wait_until(lambda: page.texts(".load rect") and page.texts(".devices rect.bad"))
    page.assert_fits_and_breaks_no_rule(width)


def test_it_shows_what_has_been_learned_asked_again_and_given_up(site, page):
    line = site.bus(addresses=[1, 2], devices={"2": {"latency_ms": 700}}, lose=[21]).line
    master = site.start({**line, "response_timeout_ms": "auto"})
    for _ in range(21):
        master.ask(1, READ)

    def give_up():
        with Master(site.port).socket as link:
            link.sendall(mbap(1, 2, h(READ)))
            select.select([link], [], [], 0.3)
        return site.status()["lines"][0]["devices"][-1]["requests_given_up"] > 0
    wait_until(give_up)
    wait_until(lambda: "address 2 seems slow" in site.log() or not master.ask(2, READ))
    page.open()
    page.await_text("#lines .title", "timeout 500 ms, stretches and shrinks")
    page.await_text("#lines tr", "overdue after", "asked again")
    page.await_text("#lines tr", "timeout stretched to", "given up by a master")
    page.await_text("#traffic li span.quiet", ": overdue, ")
    page.await_text("#traffic li", "(asked again)")


def test_it_counts_and_lists_markers_and_probes(site, page, width):
    line = {**site.bus(lose=[2]).line, "response_timeout_ms": 500,
            "devices": [{"address": 2, "response_timeout_ms": 50, "offline_after": 1}]}
    master = site.start(line)
    wait_until(lambda: master.ask(1, READ) == h("83 0B"))
    assert master.ask(1, "03 0001 0001") == h("03 02 03E9")
    wait_until(lambda: master.ask(2, READ) and site.status()["lines"][0]["probes"]["sent"])
    page.open(width)
    page.await_text("#lines p", "Markers: 1 sent, 1 answered", "Probes: ", " sent, 0 answered")
    page.await_text("#traffic li", "address 1, loopback: ", "(marker)", "01 08 00 00")
    page.await_text("#traffic li", "address 2, read holding register 0: ", "(probe)", "02 03 00")
    page.assert_fits_and_breaks_no_rule(width)


def test_it_shows_a_udp_line_and_a_device_that_answers_oddly(site, page):
    meter = f"127.0.0.1:{free_port()}"
    line = {**site.bus(acknowledgements="swapped").line, "response_timeout_ms": 500}
    master = site.start(line, {"name": "meter", "udp": meter, "framing": "mbap"},
                        routes=[{"units": 1, "line": "a"}])
    wait_until(lambda: master.ask(1, "06 019C 0007") and "acknowledges the write" in site.log())
    page.open()
    page.await_text("#lines .title", f"{meter}/udp", "Modbus TCP")
    page.await_text("#lines tr", "answers oddly", "s ago")
    page.await_text("#advice li", "06 9C 01 00 07", "acknowledgements")


def test_names_and_bytes_stay_text(site, page):
    reply = "41" + MARKUP.encode().hex()
    line = {**site.bus(canned={"41": reply}).line, "name": MARKUP, "echo": False,
            "devices": [{"address": 1, "name": MARKUP}]}
    master = site.start(line, {"name": "gone", "serial": MARKUP}, masters=[{"name": MARKUP}],
                        routes=[{"units": 1, "line": MARKUP}])
    master.ask(1, "41")
    master.ask(1, "06 0001 0002")
    page.open()
    for selector in ["#lines h2", "#lines td", "#lines p.bad", "#masters td", "#traffic li",
                     "#faults li", "#events li", "#writes td"]:
        page.await_text(selector, MARKUP)
    assert page.texts("img") == [] and page.browser.title == "1 line down · rtugate"


def test_it_says_when_the_gateway_does_not_answer_and_follows_a_restart(site, page):
    bus = site.bus()
    master = site.start(bus.line)
    for _ in range(5):
        master.ask(1, READ)
    page.open()
    page.await_text("#traffic li", "read holding register 0")
    old_events = page.run("return [...events.children].map(item => item.dataset.key)")
    site.gateway.send_signal(signal.SIGSTOP)
    try:
        page.await_text("#alarm:not([hidden])", "does not answer", "how things stood at")
        assert page.browser.title == "Gateway does not answer · rtugate"
    finally:
        site.gateway.kill()
        site.gateway.wait()
    site.start(bus.line).ask(1, "04 0009 0001")
    page.await_text("#traffic li", "read input register 9")
    wait_until(lambda: page.texts("#alarm[hidden]"))
    assert page.browser.title == "All is well · rtugate"
    events = page.run("return [...events.children].map(item => item.dataset.key)")
    assert events and old_events and not set(events) & set(old_events)


def test_another_web_site_cannot_read_it(site, page):
    site.start(site.bus().line)
    page.open(host="other.example")  # its name leads to the gateway, as after DNS rebinding
    page.await_text("body", "http.allowed_hosts")

    with ThreadingHTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as other:
        Thread(target=other.serve_forever, daemon=True).start()
        page.browser.get(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    read = "fetch(arguments[0]).then(() => 'read', () => 'refused').then(arguments[1])"
    url = f"http://127.0.0.1:{site.http_port}/api/v1/status"
    assert page.browser.execute_async_script(read, url) == "refused"


def test_it_shows_learned_blocks_overheard_ranges_and_serial_listeners(site, page, cable):
    master = site.start(
        {**site.bus().line, "cache_ms": 600_000, "read_ahead": True},
        {"name": "b", "serial": cable[0], "listen_only": True, "cache_ms": 600_000},
        routes=[{"units": 1, "line": "a"}],
        listeners=[{"listen": f"127.0.0.1:{site.port}"},
                   {"name": MARKUP, "serial": "missing", "routes": []}])
    for pdu in [READ, "03 0001 0001", READ]:
        master.ask(1, pdu)
    wait_until(lambda: "listening only" in site.log())
    with open(cable[1], "wb", buffering=0) as wire:
        wire.write(h("01 03 0000 0001 840A  01 03 02 03E8 B8FA"))
    page.open(360)
    page.await_text("#lines tr", "2 holding registers from 0, in 2 reads", "1 of 3 (33%)")
    page.await_text("#lines tr", "holding register 0", "s")
    page.await_text("#lines .title", "listens only")
    page.await_text("#traffic li", "read holding register 0", "(overheard): 1000")
    page.await_text("#masters tr", MARKUP, "down: cannot open")
    assert page.texts("#masters td:first-child").count(MARKUP) == 1
    assert "more are connected" not in page.texts("#masters")[0]
    page.follow(f"Serial listener {MARKUP} is down")
    assert page.is_in_sight("#masters tr:target")
    page.assert_fits_and_breaks_no_rule(360)


def test_the_first_screen_leads_to_the_two_lines_of_thirty_that_are_down(site, page, width, halls):
    lines = halls[:30]
    for number in [17, 28]:
        lines[number] = {"name": f"Hall {number}", "serial": f"missing{number}"}
    site.start(*lines, routes=[])
    page.open(width)
    wait_until(lambda: page.browser.title == "2 lines down · rtugate")
    assert len(page.texts("#faults li")) == 2 and page.is_in_sight("#faults li:last-child")
    page.await_text("#faults li", "Line Hall 17 is down", "cannot open")
    assert page.texts("#index .bad") == ["Hall 17: down", "Hall 28: down"]
    page.follow("Line Hall 28 is down")
    assert page.texts(":target h2") == ["Line Hall 28"] and page.is_in_sight(":target")

    page.browser.get("about:blank")
    page.open(width, fragment="#line/Hall%2017")
    page.await_text(":target h2", "Line Hall 17")
    page.await_updates()
    assert page.is_in_sight(":target")
    page.assert_fits_and_breaks_no_rule(width)


def test_a_dead_bus_is_one_fault_and_many_faults_make_a_short_list(site, page):
    devices = [{"address": 2, "name": "pump", **QUICKLY_OFFLINE}]
    lines = [{**site.bus().line, "devices": devices},
             {**site.bus("b").line, **QUICKLY_OFFLINE,
              "devices": [{"address": address} for address in (3, 4, 5, 9)]}]
    routes = [{"units": "1-2", "line": "a"}, {"units": "3-5", "line": "b"}]
    master = site.start(*lines, routes=routes)
    master.ask(1, READ)
    page.open(360)
    page.await_text("#summary h2", "All is well")

    ask_until_down(site, master, 2, 3, 4, 5)
    site.reload({"name": "has no port"})
    page.await_text("#summary h2", "1 line with all devices down, reload failed, 1 device down")
    assert page.texts("#faults a:first-child") == [
        "All 3 devices in use on line b are down", "The last reload failed",
        "Address 2 (pump) on line a is down"]
    for text, target in [("on line b are down", "Line b"), ("reload failed", "The log says why"),
                         ("(pump) on line a is down", "offline")]:
        page.follow(text)
        assert target in page.texts(":target")[0] and page.is_in_sight(":target")

    site.reload(*lines, *missing_lines(20), routes=routes)
    page.await_text("#faults-more", "Show all 22")
    page.run("scrollTo(0, 0)")
    assert len(page.texts("#faults li")) == 6 and page.is_in_sight("#faults-more")
    page.control("faults-more").click()
    assert len(page.texts("#faults li")) == 22
    page.assert_fits_and_breaks_no_rule(360)


def test_a_hidden_tab_asks_seldom_and_keeps_its_title_true(site, page):
    bus = site.bus()
    site.start(bus.line)
    page.open()
    wait_until(lambda: page.browser.title == "All is well · rtugate")
    page.browser.minimize_window()
    try:
        wait_until(lambda: page.run("return pauses.at(-1)") == 30_000)
        page.run("asked.length = 0")
        bus.unplug()
        wait_until(lambda: page.browser.title == "1 line down · rtugate")
        assert set(page.requests("api")) == {"api/v1/status"}
    finally:
        page.browser.maximize_window()
    page.await_text("#events li", "Line a is down")


def test_events_come_newest_first_with_captures_and_are_fetched_once(site, page, width):
    bus = site.bus()
    site.start(bus.line, *missing_lines(6), routes=[{"units": 1, "line": "a"}]).ask(1, READ)
    page.open(width)
    page.await_text("#events-more:not([hidden])", "Show all")
    bus.unplug()
    page.await_text("#events li:first-child", "Line a is down", "Capture")
    assert len(page.texts("#events li")) == 5
    assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", page.texts("#events time")[0])
    link = page.browser.find_element("css selector", "#events a[download$='.pcapng']")
    assert h("01 03 0000 0001 840A") in fetch(site.http_port, link.get_property("pathname")).body

    page.await_updates()
    fetched = page.requests("events")
    page.await_updates()
    assert page.requests("events") == fetched and fetched.count("api/v1/events?after=0") == 1
    page.control("events-more").click()
    events = json.loads(site.get("/api/v1/events"))["events"]
    assert page.texts("#events span") == [event["text"] for event in reversed(events)]
    page.assert_fits_and_breaks_no_rule(width)


def test_a_capture_that_is_no_longer_kept_loses_its_link(site, page, halls):
    master = site.start(*halls, routes=[{"units": unit, "line": hall["name"], "address": 1}
                                        for unit, hall in enumerate(halls, 1)])
    ask_until_down(site, master, *range(1, 33))
    page.open()
    page.await_text("#events-more:not([hidden])", "Show all")
    page.control("events-more").click()
    wait_until(lambda: len(page.texts("#events a")) == 32)
    master.ask(33, READ)
    page.await_text("#events li", "Hall 32", "Capture")
    assert len(page.texts("#events a")) == 32


def test_it_shows_units_writes_and_devices_that_are_unreachable_or_not_polled(site, page, width):
    line = {**site.bus(addresses=[1, 2], canned={READ: "83 0B"}).line,
            "devices": [{"address": 1, "name": "drive"}, {"address": 3, "name": "spare"}]}
    master = site.start(line, masters=[{"name": "plc"}], routes=[
        {"units": "1-2", "line": "a"}, {"units": 21, "line": "a", "address": 1}])
    master.ask(1, "06 0007 0001")
    for _ in range(10):
        master.ask(21, "06 0064 0001")
    master.ask(2, READ)
    page.open(width)
    page.await_text("#lines tr", "drive", "units 1, 21")
    page.await_text("#lines tr", "unit 2", "unreachable", "gateway in front", "no good reply")
    page.await_text("#lines tr", "spare", "no route", "not asked yet", "nobody polls it")
    page.await_text("#traffic li", "unit 2, ", "target")
    page.await_text("#writes tbody tr:first-child", "drive", "holding register 100", "10", "plc")
    page.await_text("#writes .warn", " an hour")
    page.await_text("#writes tr", "holding register 7", "once")
    page.await_text("#writes p", "flash")
    page.assert_fits_and_breaks_no_rule(width)


def test_a_device_that_only_sends_damage_or_is_not_overheard_looks_ill(site, page, cable):
    master = site.start(
        {**site.bus(swapped_crc=True).line, "response_timeout_ms": 200},
        {"name": "b", "serial": cable[0], "listen_only": True, "cache_ms": 100,
         "devices": [{"address": 4}]}, routes=[{"units": 1, "line": "a"}])
    master.ask(1, READ)
    page.open()
    page.await_text("#lines tr", "failing", "no good reply")
    page.await_text("#lines tr", "unheard", "no recent reply has been overheard")
    page.await_text("#faults li", "Address 4 on line b is down")
    assert page.texts(".devices rect.bad") and not page.texts(".devices rect:not(.bad)")


def test_a_master_that_reconnects_keeps_the_name_of_its_rule(site, page):
    site.launch("run", "--config", site.configure(site.bus().line, masters=[{"name": "Node-RED"}]))
    for _ in range(3):
        master = Master(site.port)
        with master.socket, master.stream:
            master.ask(1, READ)
    page.open(360)
    wait_until(lambda: page.texts("#masters td")[:3]
               == ["Node-RED", "127.0.0.1", "within the last minute"])
    assert len(page.texts("#masters tbody tr")) == 1
