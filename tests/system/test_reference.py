"""The schema and the manual keep in step with the loader and with the commands."""

import copy
import json
import re

import jsonschema
import pytest
from harness import ROOT, make_certificates, read_json, rtugate

SCHEMA = json.loads((ROOT / "config/rtugate.schema.json").read_text())
MANUAL = (ROOT / "docs/configuration.md").read_text()
FILE = {
    "lines": [{"name": "a", "tcp": "far:502", "broadcast": False, "devices": [{"address": 1}]},
              {"name": "b", "serial": "b",
               "direction": {"control": "gpio", "chip": "c", "line": 1}}],
    "routes": [{"units": 0, "line": "b"}], "listeners": [{"listen": ":502"}], "http": {},
    "masters": [{}, {"access": "read", "writable": [{"units": 1, "coils": 0}]}]}
NUMBER_OR_WORD = ("response_timeout_ms", "reply_address")
DEVICE_KEYS = "For a line, or for one of its devices"
# For each section of the schema: where it stands in FILE, and its headings in the manual.
SECTIONS = {
    "": ([], ["Top level"]),
    "line": (["lines", 0], ["Lines", DEVICE_KEYS]),
    "device": (["lines", 0, "devices", 0], ["Devices", DEVICE_KEYS]),
    "direction": (["lines", 1, "direction"], ["Direction"]),
    "route": (["routes", 0], ["Routes"]),
    "listener": (["listeners", 0], ["Listeners"]),
    "tls": (["listeners", 0, "tls"], ["TLS"]),
    "master": (["masters", 0], ["Masters"]),
    "window": (["masters", 1, "writable", 0], ["Windows"]),
    "http": (["http"], ["HTTP"]),
}


def keys_of(section):
    return (SCHEMA["definitions"][section] if section else SCHEMA)["properties"]


def rows_of(section):
    """The default and the meaning of each key in the manual."""
    rows = {}
    for heading in SECTIONS[section][1]:
        text = re.search(f"^#+ {heading}\n(.*?)(^#|\\Z)", MANUAL, re.M | re.S)[1]
        for keys, default, meaning in re.findall(r"^\| (`.*?)\|(.*?)\|(.*)\|$", text, re.M):
            rows.update(dict.fromkeys(re.findall("`(.*?)`", keys), (default.strip(), meaning)))
    return rows


def complaint(folder, section, key, value):
    """What the loader says when FILE has this value."""
    place = content = copy.deepcopy(FILE)
    for step in SECTIONS[section][0]:
        place = place.setdefault(step, {}) if isinstance(step, str) else place[step]
    place[key] = value
    (folder / "c.json").write_text(json.dumps(content))
    return rtugate("check", folder / "c.json").stderr


@pytest.mark.parametrize("section", SECTIONS)
def test_loader_schema_and_manual_have_the_same_keys(tmp_path, section):
    known = complaint(tmp_path, section, "?", 0).split("one of: ")[1].strip().split(", ")
    assert set(known) == set(keys_of(section)) == set(rows_of(section))


@pytest.mark.parametrize("section", SECTIONS)
def test_loader_schema_and_manual_have_the_same_limits_words_and_defaults(tmp_path, section):
    for key, schema in keys_of(section).items():
        default, meaning = rows_of(section)[key]
        if key in NUMBER_OR_WORD:
            limits, words = schema.get("anyOf") or keys_of("line")[key]["anyOf"]
            schema = limits | words
        if "minimum" in schema:
            low, high = schema["minimum"], schema["maximum"]
            assert f"from {low} to {high}\n" in complaint(tmp_path, section, key, -1), key
            assert f"{low} to {high:,}" in meaning or f"{low} to {high}" in meaning, key
            is_whole = "a whole number" in complaint(tmp_path, section, key, low + 0.5)
            assert is_whole == (schema["type"] == "integer"), key
        if "enum" in schema:
            assert all(json.dumps(word) in default + meaning for word in schema["enum"]), key
        if "enum" in schema and key not in ("echo", *NUMBER_OR_WORD):
            words = ", ".join(schema["enum"])
            assert complaint(tmp_path, section, key, "?").endswith(f"one of: {words}\n"), key
        if "default" in schema:
            assert re.match(f"`?{json.dumps(schema['default'])}(?!\\d)", default), key


def test_the_schema_takes_every_example_and_refuses_mistakes():
    jsonschema.Draft7Validator.check_schema(SCHEMA)
    validator = jsonschema.Draft7Validator(SCHEMA)
    for path in [*ROOT.glob("config/examples/*.json"), ROOT / "deploy/system/rtugate.json.in",
                 *ROOT.glob("tests/unit/config/released/*")]:
        validator.validate(read_json(path))
    validator.validate(FILE)
    for timeout, is_valid in [("auto", True), (0.5, False), (500, True), ("500", False)]:
        device = {"address": 1, "response_timeout_ms": timeout}
        line = {"name": "a", "serial": "a", "devices": [device]}
        assert validator.is_valid({"lines": [line]}) == is_valid
    for line in [{"name": "a"}, {"name": "a", "serial": "a", "tcp": "a:1"},
                 {"name": "a", "serial": "a", "devices": [{"address": 1, "format": "9X1"}]}]:
        assert not validator.is_valid({"lines": [line]})


def configurations_in_the_manual():
    """A block marked json is a whole file, and one marked jsonc a part of one."""
    line = '{"lines": [{"name": "bus", "serial": "port"}], %s}'
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for kind, text in re.findall("```(jsonc?)\n(.*?)```", page.read_text(), re.S):
            yield page, text if kind == "json" else line % text.rstrip(",\n")
        for form in ("echo '({.*?})' >", "<<'END'\n({.*?)END"):
            for text in re.findall(form, page.read_text(), re.S):
                yield page, text


def test_every_configuration_and_map_in_the_manual_loads_without_a_warning(tmp_path):
    configurations = list(configurations_in_the_manual())
    assert len(configurations) > 20
    make_certificates(tmp_path)
    mapped = next(text for _, text in configurations if '"map"' in text)
    for page, text in sorted(configurations, key=lambda one: '"mbmap"' not in one[1]):
        if '"mbmap"' in text:
            (tmp_path / "meter.mbmap.json").write_text(text)
            text = mapped
        (tmp_path / "c.json").write_text(text)
        result = rtugate("check", tmp_path / "c.json")
        assert (result.returncode, result.stderr) == (0, ""), (page, text)


def test_the_manual_has_every_command_and_flag():
    manual = (ROOT / "docs/commands.md").read_text()
    commands = re.findall(r"^  (\S+)", rtugate("--help").stdout.split("Subcommands:")[1], re.M)
    assert commands == re.findall("^### (.*)", manual, re.M)
    for command, text in zip(commands, re.split("^### .*", manual, flags=re.M)[1:]):
        flags = set(re.findall(r"--[\w-]+", rtugate(command, "--help").stdout)) - {"--help"}
        assert flags == set(re.findall(r"--[\w-]+", text.split("\n## ")[0])), command


def test_links_between_the_pages_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *(page for folder in ("docs", "rules", "tests", "bench")
                                   for page in ROOT.glob(f"{folder}/*.md"))]
    links = [(page, link) for page in pages for link in re.findall(r"]\((.*?)\)", page.read_text())]
    assert links
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), (page, link)
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text().lower(), re.M)
            anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            assert anchor in anchors, (page, link)


def test_no_page_for_users_links_to_one_for_maintainers():
    pages = [page for page in ROOT.glob("docs/*.md") if page.name != "architecture.md"]
    assert pages and not [page for page in [*pages, ROOT / "README.md"]
                          if re.search(r"]\((\.\./|[^)]*architecture)", page.read_text())]


def test_no_page_spells_out_the_version():
    version = rtugate("--version").stdout.split()[1]
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
    spelled = re.compile(rf"(?<![\d.]){re.escape(version)}(?!\.?\d)")
    assert pages and not [page for page in pages if spelled.search(page.read_text())]
