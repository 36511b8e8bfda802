"""A device's values on the status page."""

from harness import wait_until
from selenium.webdriver import ActionChains, Keys

pytest_plugins = ["chromium"]

ODD = '<img src=x onerror="alert(1)"> Süd & a?b#c+%41 \\ "value":1,'
TANK = [{"name": "Level", "address": 0, "unit": "mm"}, {"name": "Flow", "address": 1}]


def device(site, address, name, registers=TANK, **rest):
    return {"address": address, "name": name, "map": site.map(registers, **rest)}


def press_values(page, address):
    selector = f"[id$='/{address}'] button"
    page.await_text(selector, "Values")
    page.browser.find_element("css selector", selector).click()


def rows(page):
    cells = page.texts("#values td")
    return list(zip(cells[::3], cells[1::3], cells[2::3]))


def looks_old(page):
    return page.run("return getComputedStyle(values.querySelector('td:last-child'))"
                    ".textDecorationLine") == "line-through"


def set_hidden(page, hidden):
    page.run("""
        Object.defineProperty(document, "hidden", {value: arguments[0], configurable: true});
        document.dispatchEvent(new Event("visibilitychange"));
    """, hidden)


def assert_asks_no_more(page):
    """For three of its intervals, by the page's own clock."""
    before = page.requests("values")
    page.browser.execute_async_script("setTimeout(arguments[0], 9000)")
    assert page.requests("values") == before


def test_each_kind_of_value_is_shown_as_it_is_among_hundreds(site, page, width):
    many = [{"name": f"Cell {place}", "address": place} for place in range(100, 400)]
    registers = [
        {"name": "Refused", "address": 500},
        {"name": ODD, "address": 0, "unit": ODD, "enum": {"1000": ODD}},
        {"name": "Voltage", "address": 1, "scale": 0.1, "unit": "V"},
        {"name": "Sensor", "address": 2},
        {"name": "Model", "address": 3, "type": "string", "length": 2},
        {"name": "Total", "address": 5, "type": "uint64"},
        {"name": "Balance", "address": 9, "type": "int64"}, *many]
    master = site.start({**site.bus(canned={"03 01F4 0001": "83 02"}).line, "devices": [
        device(site, 1, ODD, registers, sentinels={"uint16": {"0xFFFF": "no sensor"}}),
        {"address": 2, "name": "no map"}]})
    master.ask(1, "10 0002 000B 16 FFFF" + b"<b>&".hex() + "FFFFFFFFFFFFFFFD 8000000000000001")
    page.open(width)
    press_values(page, 1)
    page.await_text("#values-note", "305 values read at", "2 missing")
    *read, refused, reserved = rows(page)
    assert read == [
        (ODD, "0", f"1000 {ODD} ({ODD})"), ("Voltage", "1", "100.1 V"), ("Model", "3", "<b>&"),
        ("Total", "5", str(2**64 - 3)), ("Balance", "9", str(1 - 2**63)),
        *[(one["name"], str(one["address"]), str(1000 + one["address"])) for one in many]]
    assert refused[:2] == ("Refused", "500") and "illegal data address" in refused[2]
    assert reserved == ("Sensor", "2", "reserved: no sensor")
    assert page.texts("#values-title") == [f"Values of {ODD}"]
    assert page.texts("#lines button") == ["Values"] and page.texts("img") == []
    page.await_text("#masters tr", "values/values", "% of a")
    page.await_text("#traffic li", ODD, "holding registers", " for /values")

    page.run("values.scrollTop = values.scrollHeight")
    assert page.is_in_sight("#values tbody tr:last-child") and page.is_in_sight("#values-close")
    assert page.run("values.scrollTop = 0; return values.scrollWidth <= values.clientWidth")
    page.assert_fits_and_breaks_no_rule(width)


def test_a_device_is_read_only_while_its_values_are_open_and_in_sight(site, page):
    bus = site.bus(addresses=[1, 2])
    master = site.start({**bus.line, "devices": [device(site, 1, "tank"), device(site, 2, "well")]})
    page.open()
    page.await_text("#lines button", "Values")
    assert_asks_no_more(page)
    assert bus.heard() == []

    press_values(page, 1)
    page.await_text("#values tr", "Level", "1000 mm")
    set_hidden(page, True)
    assert looks_old(page)
    master.ask(1, "06 0000 0007")
    assert_asks_no_more(page)
    set_hidden(page, False)
    page.await_text("#values td", "7 mm")
    assert not looks_old(page)

    for close in [page.control("values-close").click,
                  lambda: ActionChains(page.browser).send_keys(Keys.ESCAPE).perform()]:
        press_values(page, 2)
        page.await_text("#values td", "2000 mm")
        close()
        assert not page.control("values-panel").is_displayed()
        assert_asks_no_more(page)


def test_a_slow_answer_is_awaited_and_never_shown_for_another_device(site, page):
    site.start({**site.bus(addresses=[1, 2]).line,
                "devices": [device(site, 1, "tank"), device(site, 2, "well")]})
    page.open()
    page.await_text("#lines button", "Values")
    page.run("""
        const realFetch = fetch;
        window.held = [];
        window.fetch = (path, options) => path.includes("values")
            ? new Promise(go => held.push(go)).then(() => realFetch(path, options))
            : realFetch(path, options);
    """)
    press_values(page, 1)
    assert_asks_no_more(page)
    assert page.run("return held.length") == 1 and page.texts("#values-note") == ["Reading…"]
    press_values(page, 2)
    page.run("held[1]()")
    page.await_text("#values td", "2000 mm")
    page.run("held[0]()")
    assert_asks_no_more(page)
    assert rows(page)[0] == ("Level", "0", "2000 mm") and not looks_old(page)


def test_a_selection_survives_refreshes_but_old_values_never_look_current(site, page):
    bus = site.bus()
    line = {**bus.line, "devices": [device(site, 1, "tank")]}
    master = site.start(line)
    page.open()
    press_values(page, 1)
    page.await_text("#values td", "1000 mm")
    page.run("getSelection().selectAllChildren(values.querySelector('b'))")
    master.ask(1, "10 0000 0002 04 0007 0008")
    wait_until(lambda: rows(page)[1] == ("Flow", "1", "8"))
    assert page.run("return getSelection().toString()") == "1000"
    assert page.control("held").is_displayed()

    site.reload(bus.line)
    page.await_text("#values-note", "No device with a map", "These values are from")
    assert looks_old(page) and page.run("return getSelection().toString()") == "1000"
    page.run("getSelection().removeAllRanges()")
    site.reload(line)
    page.await_text("#values td", "7 mm")
    assert not looks_old(page)

    bus.unplug()
    page.await_text("#values-note", "0 values read at", "2 missing")
    assert page.texts("#values b") == []
    site.stop()
    page.await_text("#values-note", "The gateway does not answer.")
    assert looks_old(page)
