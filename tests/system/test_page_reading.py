"""Reading, copying from and searching the status page while it changes."""

from harness import READ, wait_until
from selenium.webdriver import ActionChains

pytest_plugins = ["chromium"]

GONE = {"name": "gone", "serial": "missing"}
ROUTES = [{"units": "1-9", "line": "a"}]


def selected(page):
    return page.run("return getSelection().toString()")


def select(page, selector):
    """From within its first text to the end of its last, as with a mouse."""
    page.run("""
        const node = document.querySelector(arguments[0]);
        node.scrollIntoView();
        const texts = [], walker = document.createTreeWalker(node, NodeFilter.SHOW_TEXT);
        while (walker.nextNode()) if (walker.currentNode.length) texts.push(walker.currentNode);
        getSelection().setBaseAndExtent(texts[0], 1, texts.at(-1), texts.at(-1).length);
    """, selector)
    return selected(page)


def test_a_selection_stays_as_and_where_it_is_while_the_rest_goes_on(site, page, width):
    line = site.bus().line
    master = site.start(line, GONE, routes=ROUTES)
    master.ask(1, READ)
    wait_until(lambda: master.ask(77, READ) and site.status()["advice"])
    page.open(width)
    page.await_text("#traffic li", "unit 1")
    more = []
    for reads, selector in enumerate(["#advice li", "#traffic li", "#lines p.bad", "#events",
                                      "#faults li", "#lines td:last-child"], 2):
        text = select(page, selector)
        top = "return getSelection().getRangeAt(0).getBoundingClientRect().top"
        place = page.run(top)
        master.ask(1, READ)
        more.append({"name": f"more {reads}", "serial": f"missing{reads}"})
        site.reload(line, GONE, *more, routes=ROUTES)
        page.await_text("#summary h2", f"{reads} lines down")
        page.await_updates()
        assert text and selected(page) == text, selector
        assert abs(page.run(top) - place) <= 2, selector
        assert page.control("held").is_displayed()
        page.run("getSelection().removeAllRanges()")
        page.await_text("#lines td", f"{reads} ok")

    text = select(page, "main")
    site.reload(line, routes=ROUTES)
    wait_until(lambda: "down" not in page.browser.title)
    assert selected(page) == text
    page.run("getSelection().removeAllRanges()")
    wait_until(lambda: page.texts("#lines h2") == ["Line a"])
    page.assert_fits_and_breaks_no_rule(width)


def test_traffic_stands_still_while_it_is_scrolled_or_pointed_at(site, page, width):
    master = site.start(site.bus().line)
    for _ in range(20):
        master.ask(1, READ)
    page.open(width)
    page.await_text("#traffic-note", "20 of")
    page.run("scrollTo(0, document.body.scrollHeight)")

    def point_at(name):
        ActionChains(page.browser, duration=0).move_to_element(page.control(name)).perform()

    def scroll_to(top):
        page.run("traffic.scrollTop = arguments[0]", top)

    for register, (act, reading, leaving) in enumerate(
            [(scroll_to, 100, 0), (point_at, "traffic", "filter")], 1):
        act(reading)
        entries, place = page.texts("#traffic li"), page.top("#traffic li")
        master.ask(1, f"04 {register:04X} 0001")
        page.await_updates()
        assert page.texts("#traffic li") == entries and abs(page.top("#traffic li") - place) <= 2
        assert page.texts("#traffic-halt") == ["Held while you read"]
        act(leaving)
        page.await_text("#traffic li:first-child", f"input register {register}")


def test_the_field_of_the_filter_and_a_line_being_read_keep_their_place(site, page, width):
    line = site.bus().line
    master = site.start(line, routes=ROUTES)
    for _ in range(20):
        master.ask(1, READ)
    page.open(width)
    page.await_text("#traffic-note", "20 of")
    page.run("scrollTo(0, document.body.scrollHeight); filter.focus()")
    place = page.top("#filter")
    page.control("filter").send_keys("nothing")
    assert page.texts("#traffic li") == [] and abs(page.top("#filter") - place) <= 2
    site.reload(GONE, line, routes=ROUTES)
    page.await_text("#events li", "Line gone is down")
    assert abs(page.top("#filter") - place) <= 2

    page.run("filter.blur(); document.getElementById('line/a').scrollIntoView()")
    place = page.top("[id='line/a']")
    site.reload(line, routes=ROUTES)
    page.await_text("#summary h2", "All is well")
    page.await_updates()
    assert abs(page.top("[id='line/a']") - place) <= 2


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
    page.await_updates()
    assert len(page.texts("#traffic li")) == 1
    page.control("pause").click()
    assert len(page.texts("#traffic li")) == 2


def test_the_filter_finds_the_names_of_devices_and_lines(site, page):
    names = {1: "Heat Pump 2", 2: "Heat Pump 21", 3: "Zähler (Süd) 3b"}
    devices = [{"address": address, "name": name} for address, name in names.items()]
    master = site.start(
        {**site.bus(addresses=[1, 2, 3]).line, "name": "Hall A", "devices": devices},
        {**site.bus("b", addresses=[4]).line, "name": "Hall B"},
        routes=[{"units": "1-3", "line": "Hall A"}, {"units": 4, "line": "Hall B"}])
    for unit in [1, 2, 3, 4]:
        master.ask(unit, READ)
    page.open(360)
    page.await_text("#traffic li", "Hall A · Heat Pump 2 ")
    for words, units in [("Heat Pump 2", "1"), ("pump", "21"), ("ZÄHLER (süd) 3B", "3"),
                         ("Hall A", "321"), ("line hall  b", "4"), ("hall a pump 21 read", "2")]:
        page.control("filter").clear()
        page.control("filter").send_keys(words)
        assert "".join(text.split("unit ")[1][0] for text in page.texts("#traffic li")) == units
