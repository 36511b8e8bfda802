"""The status page in headless Chromium. Each test leaves a screenshot in its temporary folder."""

import os
import shutil

import pytest
from harness import fetch, wait_until
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

# Makes the page's pauses twenty times shorter, and notes them and its requests.
PROBE = """
    const [realTimeout, realFetch] = [setTimeout, fetch];
    Object.assign(window, {pauses: [], asked: []});
    window.setTimeout = (then, ms) => (pauses.push(ms), realTimeout(then, ms / 20));
    window.fetch = (path, options) => (asked.push(path), realFetch(path, options));
"""


class Page:
    def __init__(self, browser, site):
        self.browser, self.site = browser, site

    def open(self, width=1200, host="127.0.0.1", fragment=""):
        wait_until(lambda: fetch(self.site.http_port, "/healthz").status == 200)
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": 740, "deviceScaleFactor": 1, "mobile": width < 700})
        self.browser.get_log("browser")
        self.browser.get(f"http://{host}:{self.site.http_port}/{fragment}")

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def texts(self, selector):
        return self.run(
            "return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)",
            selector)

    def await_text(self, selector, *parts):
        wait_until(lambda: any(all(part in text for part in parts)
                               for text in self.texts(selector)))

    def control(self, name):
        return self.browser.find_element("id", name)

    def follow(self, text):
        self.browser.find_element("partial link text", text).click()

    def top(self, selector):
        return self.run(
            "return document.querySelector(arguments[0]).getBoundingClientRect().top", selector)

    def is_in_sight(self, selector):
        return 0 <= self.top(selector) < self.run("return innerHeight") - 20

    def requests(self, part):
        return [path for path in self.run("return asked") if part in path]

    def await_updates(self):
        """Until one has both begun and ended."""
        before = self.run("return pauses.length")
        wait_until(lambda: self.run("return pauses.length") >= before + 2)

    def assert_fits_and_breaks_no_rule(self, width):
        assert self.run("return document.documentElement.scrollWidth") <= width
        assert self.browser.get_log("browser") == []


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
        driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": PROBE})
        yield driver


@pytest.fixture
def page(browser, site):
    yield Page(browser, site)
    browser.save_screenshot(str(site.folder / "page.png"))
    browser.get("about:blank")


@pytest.fixture(params=[1200, 360])
def width(request):
    """A desktop's, and a phone's."""
    return request.param
