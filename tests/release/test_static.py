"""The static program, in a root that has only busybox."""

import json
import os
import re
import shutil
import socket
import socketserver
import ssl
import struct
from hashlib import sha256
from pathlib import Path
from threading import Thread

import pytest
from artefacts import FOLDER, unpack_static
from harness import (PATIENCE, READ, VALUE, Master, free_port, h, make_certificates, mbap, run,
                     wait_until)

NAME_SERVER = "127.0.5.2"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return unpack_static("amd64", tmp_path_factory.mktemp("static"))


@pytest.fixture
def root(site, archive):
    for name in ["bin", "etc", "dev/pts"]:
        (site.folder / name).mkdir(parents=True)
    shutil.copy("/bin/busybox", site.folder / "bin")
    shutil.copy(archive / "rtugate", site.folder / "bin")
    return site.folder


def start(site, *lines, **rest):
    site.configure(*lines, **rest)
    enter = "mount --bind /dev/pts dev/pts && exec chroot . /bin/rtugate run --config /config.json"
    site.launch_command(["unshare", "--mount", "--wd", site.folder, "sh", "-c", enter])
    return Master(site.port)


def line_of(bus):
    return {**bus.line, "serial": "/" + bus.link.name}


class NameServer(socketserver.BaseRequestHandler):
    """Knows only that every name has the IPv4 address of loopback."""

    def handle(self):
        query, link = self.request
        question = query[12:query.index(0, 12) + 5]
        answers = [h("C00C 0001 0001 00000000 0004 7F000001")] * question.endswith(h("0001 0001"))
        link.sendto(query[:2] + struct.pack(">5H", 0x8180, 1, len(answers), 0, 0) + question
                    + b"".join(answers), self.client_address)


def test_the_list_of_components_names_this_program_and_its_openssl(archive):
    program = (archive / "rtugate").read_bytes()
    text = (archive / "rtugate.cdx.json").read_text()
    assert text == (FOLDER / f"{archive.name}.cdx.json").read_text()
    contents = json.loads(text)
    assert contents["metadata"]["component"]["hashes"][0]["content"] == sha256(program).hexdigest()
    [openssl] = [one for one in contents["components"] if one["name"] == "openssl"]
    assert openssl["purl"].startswith("pkg:deb/debian/openssl@3.")
    assert openssl["version"].split("-")[0].encode() + b"\0" in program
    libraries = {path.stem for path in (archive / "relink/libraries").iterdir()}
    assert libraries == {"libssl", "libcrypto", "libz", "libzstd", "libfmt", "libprometheus",
                         "libmicrohttpd", "libserialport"}, "contents.sh must name a new one"
    assert {"zlib", "libzstd", "fmtlib", "prometheus-cpp", "libmicrohttpd", "libserialport",
            "glibc"} <= {one["name"] for one in contents["components"]}


def test_one_line_stays_under_6_mb(site, root):
    master = start(site, line_of(site.bus()))
    for _ in range(1100):  # enough to fill the capture
        assert master.ask(1, READ) == VALUE
    assert site.metric("rtugate_config_last_reload_successful") == 1
    assert site.status()["lines"] and "<title>" in site.get("/")
    status = Path(f"/proc/{site.gateway.pid}/status").read_text()
    resident = int(re.search(r"VmRSS:\s*(\d+) kB", status)[1]) * 1024
    print(f"\nresident: {resident / 1e6:.1f} MB")
    assert resident < 6e6


@pytest.mark.parametrize("name", ["in-hosts", "in-dns.test"])
def test_host_names_resolve_whatever_modules_the_host_names(site, root, name):
    (root / "etc/hosts").write_text("127.0.0.1 in-hosts\n")
    (root / "etc/resolv.conf").write_text(f"nameserver {NAME_SERVER}\n")
    (root / "etc/nsswitch.conf").write_text("hosts: myhostname resolve\n")
    chain = {"name": "chain", "tcp": f"{name}:{site.port}", "framing": "mbap",
             "response_timeout_ms": 10000}
    with socketserver.UDPServer((NAME_SERVER, 53), NameServer) as server:
        if name != "in-hosts":
            Thread(target=server.serve_forever, daemon=True).start()
        master = start(site, line_of(site.bus()), chain, routes=[
            {"units": 1, "line": "a"}, {"units": 2, "line": "chain", "address": 1}])
        try:
            wait_until(lambda: master.ask(2, READ) == VALUE)
        finally:
            if name != "in-hosts":
                server.shutdown()


def test_tls_works_whatever_providers_the_host_names(site, root):
    make_certificates(root)
    (root / "usr/lib/ssl").mkdir(parents=True)
    (root / "usr/lib/ssl/openssl.cnf").write_text(
        "openssl_conf=init\n[init]\nproviders=all\nalg_section=wanted\n[all]\nfips=fips\n"
        "[fips]\nactivate=1\n[wanted]\ndefault_properties=fips=yes\n")
    port, tls = free_port(), {"certificate": "gateway.pem", "key": "gateway.key",
                              "client_ca": "ca.pem"}
    start(site, line_of(site.bus()), listeners=[{"listen": f"127.0.0.1:{site.port}"},
                                                {"listen": f"127.0.0.1:{port}", "tls": tls}])
    context = ssl.create_default_context(cafile=root / "ca.pem")
    context.load_cert_chain(root / "hmi.pem", root / "hmi.key")
    with context.wrap_socket(socket.create_connection(("127.0.0.1", port), PATIENCE),
                             server_hostname="127.0.0.1") as link:
        link.sendall(mbap(1, 1, h(READ)))
        assert link.recv(300) == mbap(1, 1, VALUE)


def test_it_reads_a_file_in_utf_16(root):
    (root / "c.json").write_text('{"lines": [{"name": "Kühlhaus", "serial": "x"}]}', "utf-16")
    result = run("chroot", root, "/bin/busybox", "sh", "-c", "/bin/rtugate check /c.json")
    assert (result.returncode, result.stdout) == (0, "/c.json is valid\n")


def test_every_library_has_its_notice(archive):
    notices = (archive / "NOTICES").read_text()
    source_of = {"ssl": "openssl", "crypto": "openssl", "fmt": "fmtlib", "z": "zlib",
                 "prometheus": "prometheus-cpp"}
    linked = {source_of.get(name[3:-2], name[:-2])
              for name in os.listdir(archive / "relink/libraries")}
    headings = set(re.findall("^======== (.*) ========$", notices, re.M))
    assert linked | {"glibc", "asio", "cli11", "nlohmann-json3"} <= headings
    for licence in ["LGPL-2.1", "LGPL-3", "GPL-3", "Apache-2.0"]:
        assert f"/usr/share/common-licenses/{licence}" in headings
