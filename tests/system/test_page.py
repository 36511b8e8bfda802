"""The status page, in headless Chromium. Each test leaves a screenshot in its temporary folder."""

import os
import select
import shutil
import signal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from harness import READ, Master, fetch, free_port, h, mbap, wait_until
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

MARKUP = '<img src=x onerror="document.title=1">'


class Page:
    def __init__(self, browser, site):
        self.browser, self.site = browser, site

    def open(self, width=1200, host="127.0.0.1"):
        wait_until(lambda: fetch(self.site.http_port, "/healthz").status == 200)
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": 1400, "deviceScaleFactor": 1, "mobile": width < 700})
        self.browser.get_log("browser")
        self.browser.get(f"http://{host}:{self.site.http_port}/")

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)",
            selector)

    def await_text(self, selector, *parts):
        wait_until(lambda: any(all(part in text for part in parts)
                               for text in self.texts(selector)))

    def control(self, name):
        return self.browser.find_element("id", name)


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "disable-quic", "disable-component-update",
                 "no-proxy-server", "host-resolver-rules=MAP *.example 127.0.0.1, "
                 "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument("--" + flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


@pytest.fixture
def page(browser, site):
    yield Page(browser, site)
    browser.save_screenshot(str(site.folder / "page.png"))
    browser.get("about:blank")


@pytest.mark.parametrize("width", [1200, 360])
def test_the_faulty_demo_fits_the_screen_and_breaks_no_rule_of_the_browser(site, page, width):
    site.launch("demo", "--faults", *site.endpoints)
    page.open(width)
    page.await_text("#advice li", "analyser", '"swapped_crc": true')
    page.await_text("#lines .title", "up", "RTU 19200 8E1", "in the queue")
    page.await_text("#lines tr", "boiler", "up", "s ago", "timeout 200 ms")
    page.await_text("#lines tr", "analyser", "failing", "s ago", "damaged")
    page.await_text("#masters tr", "127.0.0.1:", "% of serial")
    page.await_text("#traffic li", "discarded 2 bytes: noise", "00 00")
    wait_until(lambda: page.texts(".load rect") and page.texts(".devices rect.bad"))
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert page.browser.get_log("browser") == []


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


@pytest.mark.parametrize("width", [1200, 360])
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
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert page.browser.get_log("browser") == []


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
    page.open()
    for selector in ["#lines h2", "#lines td", "#lines p.bad", "#masters td", "#traffic li"]:
        page.await_text(selector, MARKUP)
    assert page.texts("img") == [] and page.browser.title == "rtugate"


def test_traffic_can_be_filtered_and_paused(site, page):
    master = site.start(site.bus(addresses=[7, 70]).line)
    master.ask(7, "03 0064 000A")
    master.ask(70, "06 0007 ABCD")
    page.open()
    page.await_text("#traffic li", "unit 7, read 10 holding registers from 100: ", "07 03 00 64")
    for words, unit in [("Unit 7", 7), ("address 70 ab cd", 70), ("write (", None),
                        ("holding write", 70)]:
        page.control("filter").clear()
        page.control("filter").send_keys(words)
        shown = [text.split("unit ")[1].split(",")[0] for text in page.texts("#traffic li")]
        assert shown == ([str(unit)] if unit else [])

    page.control("pause").click()
    master.ask(7, "06 0001 0002")
    for count in [3, 4]:  # by the second, the page has surely had the write's traffic
        page.await_text("#lines tr", f"{count - 1} ok")
        master.ask(7, READ)
    assert len(page.texts("#traffic li")) == 1
    page.control("pause").click()
    assert len(page.texts("#traffic li")) == 2


def test_it_says_when_the_gateway_does_not_answer_and_follows_a_restart(site, page):
    bus = site.bus()
    master = site.start(bus.line)
    for _ in range(5):
        master.ask(1, READ)
    page.open()
    page.await_text("#traffic li", "read holding register 0")
    site.gateway.send_signal(signal.SIGSTOP)
    try:
        page.await_text("#alarm:not([hidden])", "does not answer", "how things stood at")
    finally:
        site.gateway.kill()
        site.gateway.wait()
    site.start(bus.line).ask(1, "04 0009 0001")
    page.await_text("#traffic li", "read input register 9")
    wait_until(lambda: page.texts("#alarm[hidden]"))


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
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert page.browser.get_log("browser") == []
