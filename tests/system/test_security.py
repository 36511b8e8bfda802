"""Rules and TLS, with Python's ssl module as the master and keys that each test makes."""

import json
import re
import signal
import socket
import ssl

import pytest
from harness import ROOT, Master, h, rtugate, run, wait_until

READ, WRITE, ROLE = "03 0000 0001", "06 0001 0002", "1.3.6.1.4.1.50316.802.1"
TLS = {"certificate": "gateway.pem", "key": "gateway.key", "client_ca": "ca.pem"}
RULES = [{"name": "operators", "role": "Operator"}, {"name": "others", "access": "read"}]


def shell(site, script):
    result = run("sh", "-ec", script, cwd=site.folder)
    assert result.returncode == 0, result.stderr


def issue(site, name, extension="basicConstraints=CA:FALSE", options=""):
    (site.folder / "extensions").write_text(extension)
    shell(site, f"openssl x509 -new -subj /CN={name} -key hmi.key -extfile extensions -out x.pem;"
                f"openssl x509 -in x.pem -out {name}.pem {options or '-CA ca.pem -CAkey ca.key'}")


def start(site, **rest):
    """With the certificates that the manual's commands make."""
    shell(site, re.search("```sh\n(.*?)```", (ROOT / "docs/security.md").read_text(), re.S)[1])
    bus = site.bus()
    site.start(bus.line, listener={"tls": TLS}, masters=RULES, **rest)
    return bus


def client(site, name, version=ssl.TLSVersion.TLSv1_3):
    context = ssl.create_default_context(cafile=site.folder / "ca.pem")
    context.maximum_version = version
    context.set_ciphers("ECDHE-ECDSA-AES128-GCM-SHA256")
    if name:
        context.load_cert_chain(site.folder / f"{name}.pem", site.folder / "hmi.key")
    return context


def connect(site, context, session=None):
    master = Master(site.port)
    master.stream.close()
    master.socket = context.wrap_socket(master.socket, server_hostname="127.0.0.1", session=session)
    master.stream = master.socket.makefile("rb")
    return master


def assert_refused(site, name, cause):
    try:
        assert connect(site, client(site, name)).stream.read() == b""
    except (ssl.SSLError, ConnectionError):
        pass
    wait_until(lambda: cause in site.log())


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_role_may_write_also_in_a_resumed_session_and_is_audited(site, version):
    start(site, audit_log="audit")
    context = client(site, "hmi", version)
    first = connect(site, context)
    assert first.ask(1, READ) == h("03 02 03E8")
    resumed = connect(site, context, first.socket.session)
    assert resumed.socket.session_reused and resumed.ask(1, WRITE) == h(WRITE)
    wait_until((site.folder / "audit").read_text)
    record = json.loads((site.folder / "audit").read_text())
    assert [record[key] for key in ["role", "first_register", "values", "outcome"]] == [
        "Operator", 1, [2], "ok"]


def test_a_certificate_without_a_role_only_reads_even_behind_stalled_handshakes(site):
    bus = start(site)
    issue(site, "plain")
    stalled = [socket.create_connection(("127.0.0.1", site.port), 30) for _ in range(100)]
    master = connect(site, client(site, "plain"))
    assert master.ask(1, WRITE) == h("86 01") and bus.heard() == []
    assert master.ask(1, READ) == h("03 02 03E8") and stalled[0].recv(1) == b""
    assert site.metric('rtugate_denied_total{rule="others"}') == 1


def test_a_bad_certificate_is_refused_with_its_cause(site):
    start(site)
    assert_refused(site, None, "it sent no certificate")
    issue(site, "old", options="-CA ca.pem -CAkey ca.key -days -1")
    assert_refused(site, "old", "has expired")
    issue(site, "stranger", options="-key hmi.key")
    assert_refused(site, "stranger", "from another CA")
    issue(site, "odd", f"{ROLE}=ASN1:INTEGER:5")
    assert_refused(site, "odd", "malformed")


def test_a_revoked_certificate_loses_its_open_connection(site):
    bus = start(site)
    master = connect(site, client(site, "hmi"))
    assert master.ask(1, WRITE) == h(WRITE)
    (site.folder / "ca.cnf").write_text("[ca]\ndefault_ca=c\n[c]\ndatabase=index\n")
    ca = "openssl ca -config ca.cnf -cert ca.pem -keyfile ca.key -md sha256"
    shell(site, f"touch index; {ca} -revoke hmi.pem; {ca} -gencrl -crldays 2 -out crl.pem")
    site.configure(bus.line, listener={"tls": {**TLS, "crl": "crl.pem"}}, masters=RULES)
    site.gateway.send_signal(signal.SIGHUP)
    assert master.stream.read() == b""
    assert_refused(site, "hmi", "TLS failed: its certificate has been revoked")


def test_a_role_never_matches_a_plain_connection(site):
    assert site.start(site.bus().line, masters=RULES[:1]).stream.read() == b""


def test_check_warns_of_a_rule_that_earlier_ones_hide_together(site):
    rules = [{"from": "127.0.0.0/25"}, {"from": "127.0.0.128/25"}, {"from": "127.0.0.0/24"}]
    warnings = rtugate("check", site.configure(site.bus().line, masters=rules)).stderr
    assert warnings.count("is hidden") == 1 and "masters[2]: " in warnings
