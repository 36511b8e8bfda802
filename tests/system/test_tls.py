"""TLS, with Python's ssl module as the master and keys that each test makes."""

import json
import socket
import ssl
import time

import pytest
from harness import READ, Master, h, make_certificates, rtugate, run, wait_until
from threads import stuck

WRITE, ROLE = "06 0001 0002", "1.3.6.1.4.1.50316.802.1"
TLS = {"certificate": "gateway.pem", "key": "gateway.key", "client_ca": "ca.pem"}
RULES = [{"name": "operators", "role": "Operator"}, {"name": "others", "access": "read"}]


def shell(site, script):
    result = run("sh", "-ec", script, cwd=site.folder)
    assert result.returncode == 0, result.stderr


def issue(site, name, extension="basicConstraints=CA:FALSE", options=""):
    (site.folder / "extensions").write_text(extension)
    shell(site, f"openssl req -new -subj /CN={name} -key hmi.key |"
                " openssl x509 -req -extfile extensions"
                f" -out {name}.pem {options or '-CA ca.pem -CAkey ca.key'}")


def start(site, **rest):
    make_certificates(site.folder)
    bus = site.bus()
    site.start(bus.line, listener={"tls": TLS}, masters=RULES, **rest)
    return bus


def client(site, name, version=ssl.TLSVersion.TLSv1_3):
    context = ssl.create_default_context(cafile=site.folder / "ca.pem")
    context.verify_flags |= ssl.VERIFY_X509_STRICT  # as Python does from 3.13 on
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


def test_the_manuals_certificates_pass_strict_verification_each_for_its_own_purpose(site):
    def verify(purpose, name, *more):
        return run("openssl", "verify", "-x509_strict", "-CAfile", "ca.pem", "-purpose", purpose,
                   *more, f"{name}.pem", cwd=site.folder)

    make_certificates(site.folder)
    assert verify("sslserver", "gateway", "-verify_ip", "127.0.0.1").stdout == "gateway.pem: OK\n"
    assert verify("sslclient", "hmi").stdout == "hmi.pem: OK\n"
    assert "certificate purpose" in verify("sslclient", "gateway").stderr
    make_certificates(site.folder, step=1)
    listed = ["-crl_check", "-CRLfile", "crl.pem"]
    assert verify("sslserver", "gateway", *listed).stdout == "gateway.pem: OK\n"
    assert "certificate revoked" in verify("sslclient", "hmi", *listed).stderr


def test_a_ca_without_key_usage_is_mended_as_the_manual_says(site):
    start(site)
    again = ("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
             " -subj /CN=plant-ca -key ca.key -out ca.pem")
    shell(site, again)
    with pytest.raises(ssl.SSLCertVerificationError, match="key usage"):
        connect(site, client(site, "hmi"))
    shell(site, again + " -addext keyUsage=critical,keyCertSign,cRLSign")
    assert connect(site, client(site, "hmi")).ask(1, WRITE) == h(WRITE)


def test_a_certificate_without_a_role_only_reads_even_behind_stalled_handshakes(site):
    bus = start(site)
    issue(site, "plain")
    stalled = [socket.create_connection(("127.0.0.1", site.port), 30) for _ in range(100)]
    master = connect(site, client(site, "plain"))
    assert master.ask(1, WRITE) == h("86 01") and bus.heard() == []
    assert master.ask(1, READ) == h("03 02 03E8") and stalled[0].recv(1) == b""
    assert site.metric('rtugate_denied_total{rule="others"}') == 1
    wait_until(lambda: "made room for another" in site.log())


def test_a_bad_certificate_is_refused_with_its_cause(site):
    start(site)
    assert_refused(site, None, "it sent no certificate")
    issue(site, "old", options="-CA ca.pem -CAkey ca.key -days 0")
    wait_until(lambda: run("openssl", "x509", "-in", site.folder / "old.pem", "-checkend", 0).stdout
               == "Certificate will expire\n")
    assert_refused(site, "old", "has expired")
    issue(site, "stranger", options="-key hmi.key")
    assert_refused(site, "stranger", "from another CA")
    issue(site, "odd", f"{ROLE}=ASN1:INTEGER:5")
    assert_refused(site, "odd", "malformed")


def test_a_certificate_with_two_roles_is_refused(site):
    start(site)
    # OpenSSL will not write an extension twice, so the second gets its number afterwards.
    issue(site, "two", f"{ROLE}=ASN1:UTF8String:Viewer\n{ROLE[:-1]}2=ASN1:UTF8String:Operator")
    der = ssl.PEM_cert_to_DER_cert((site.folder / "two.pem").read_text())
    oid = h("2B 06 01 04 01 83890C 8622")
    signed = der[4:8 + int.from_bytes(der[6:8], "big")].replace(oid + b"\2", oid + b"\1")
    (site.folder / "signed").write_bytes(signed)
    shell(site, "openssl dgst -sha256 -sign ca.key -out signature signed")
    signature = b"\0" + (site.folder / "signature").read_bytes()
    body = signed + h("300A 06082A8648CE3D040302 03") + bytes([len(signature)]) + signature
    (site.folder / "two.pem").write_text(
        ssl.DER_cert_to_PEM_cert(h("3082") + len(body).to_bytes(2, "big") + body))
    assert_refused(site, "two", "two roles")


def test_a_stalled_or_plain_master_is_ended_with_its_cause(site):
    start(site)
    stalled, plain = Master(site.port), Master(site.port)
    plain.socket.sendall(h("0001 0000 0006 01" + READ))
    wait_until(lambda: "it does not speak TLS" in site.log())
    assert stalled.stream.read() == b""
    wait_until(lambda: "took longer than 10 s" in site.log())


def test_a_reload_takes_a_new_certificate_and_shows_its_expiry(site):
    def days_left():
        labels = f'file="certificate",listener="127.0.0.1:{site.port}"'
        expiry = site.metric(f"rtugate_tls_expiry_timestamp_seconds{{{labels}}}")
        return round((expiry - time.time()) / 86400)

    bus = start(site)
    earlier = connect(site, client(site, "hmi"))
    assert earlier.ask(1, WRITE) == h(WRITE) and days_left() == 825
    shell(site, "openssl req -x509 -newkey rsa:2048 -nodes -days 9 -CA ca.pem -CAkey ca.key"
                " -subj /CN=new -addext subjectAltName=IP:127.0.0.1"
                " -addext basicConstraints=CA:FALSE -keyout gateway.key -out gateway.pem")
    site.reload(bus.line, listener={"tls": TLS}, masters=RULES)
    context = client(site, "hmi", ssl.TLSVersion.TLSv1_2)
    context.set_ciphers("ECDHE-RSA-AES128-GCM-SHA256")  # what the specification asks for with RSA
    assert connect(site, context).ask(1, WRITE) == earlier.ask(1, WRITE) == h(WRITE)
    assert days_left() == 9


def test_check_names_a_missing_file_and_a_key_that_does_not_fit(site):
    bus = start(site)
    for change, cause in [({"certificate": "none.pem"}, "tls.certificate: "),
                          ({"key": "hmi.key"}, "expected the certificate's key")]:
        result = rtugate("check", site.configure(bus.line, listener={"tls": {**TLS, **change}}))
        assert result.returncode == 2 and cause in result.stderr


def test_a_revoked_certificate_loses_its_open_connection(site):
    bus = start(site)
    master = connect(site, client(site, "hmi"))
    assert master.ask(1, WRITE) == h(WRITE)
    make_certificates(site.folder, step=1)
    site.reload(bus.line, listener={"tls": {**TLS, "crl": "crl.pem"}}, masters=RULES)
    assert master.stream.read() == b""
    assert_refused(site, "hmi", "TLS failed: its certificate has been revoked")


@pytest.mark.parametrize("options, cause", [
    ("-crl_lastupdate 200101000000Z -crl_nextupdate 200102000000Z", "CN=plant-ca has expired"),
    ("-crl_lastupdate 370101000000Z -crl_nextupdate 370102000000Z", "not valid yet"),
    ("-crldays 9 -cert hmi.pem -keyfile hmi.key", "no list from a CA in client_ca")])
def test_a_list_that_would_lock_everyone_out_does_not_replace_a_good_one(site, options, cause):
    bus = start(site)
    master = connect(site, client(site, "hmi"))
    make_certificates(site.folder, step=1)
    shell(site, "openssl ca -config ca.cnf -cert ca.pem -keyfile ca.key -md sha256 -gencrl "
                f"-out crl.pem {options}")
    site.reload(bus.line, listener={"tls": {**TLS, "crl": "crl.pem"}}, masters=RULES)
    assert "reload failed" in site.log() and cause in site.log()
    assert master.ask(1, WRITE) == h(WRITE)
    assert cause in rtugate("check", site.folder / "config.json").stderr


def test_an_issuing_ca_can_be_trusted_without_its_root(site):
    bus = start(site)
    issue(site, "issuer", "basicConstraints=CA:TRUE")
    issue(site, "issued", options="-CA issuer.pem -CAkey hmi.key")
    site.reload(bus.line, listener={"tls": {**TLS, "client_ca": "issuer.pem"}}, masters=RULES)
    assert connect(site, client(site, "issued")).ask(1, READ) == h("03 02 03E8")
    assert_refused(site, "hmi", "from another CA")


def make_chain(site):
    """The root `ca` has issued `issuer`, and that `issued`, which sends it along."""
    issue(site, "issuer", "basicConstraints=CA:TRUE")
    issue(site, "issued", options="-CA issuer.pem -CAkey hmi.key")
    issue(site, "other", "basicConstraints=CA:TRUE\nkeyUsage=keyCertSign,cRLSign", "-key hmi.key")
    issue(site, "pinned", "basicConstraints=CA:TRUE", "-key hmi.key")
    shell(site, "cat issuer.pem >> issued.pem; touch revoked.txt;"
                "printf '[ca]\\ndefault_ca=a\\n[a]\\ndatabase=revoked.txt\\n' > ca.cnf")


def trust(site, bus, authorities, lists=""):
    """Reloads, and gives whether that worked. A list whose CA's name ends in ! has expired."""
    script = "cat " + " ".join(f"{name}.pem" for name in authorities.split()) + " > trusted; :>crl"
    for name in lists.split():
        times = ("-crl_lastupdate 200101000000Z -crl_nextupdate 200102000000Z" if "!" in name
                 else "-crldays 9")
        name = name.rstrip("!")
        script += (f"; openssl ca -config ca.cnf -cert {name}.pem -md sha256 -gencrl {times}"
                   f" -keyfile {'ca' if name == 'ca' else 'hmi'}.key >> crl")
    shell(site, script)
    before = site.log().count("reloaded")
    files = {**TLS, "client_ca": "trusted"} | ({"crl": "crl"} if lists else {})
    site.reload(bus.line, listener={"tls": files}, masters=RULES)
    return site.log().count("reloaded") > before


def can_read(site, name):
    master = connect(site, client(site, name))
    with master.socket, master.stream:
        return master.ask(1, READ) == h("03 02 03E8")


def test_each_entry_of_client_ca_counts_whatever_stands_beside_it(site):
    bus = start(site)
    make_chain(site)
    for authorities, lists, masters in [
            ("issuer other", "", "issued"), ("issuer pinned", "", "issued pinned"),
            ("issuer pinned", "issuer", "issued pinned"), ("hmi other", "", "hmi"),
            ("issuer", "issuer ca", "issued"), ("issuer", "issuer ca!", "issued"),
            ("hmi other", "other ca", "hmi"),
            ("ca issuer pinned", "ca issuer other!", "issued hmi pinned")]:
        assert trust(site, bus, authorities, lists), site.log()
        assert all(can_read(site, name) for name in masters.split())
    assert "cannot connect" not in site.log() and "the list from CN=other has expired" in site.log()


def test_a_roots_list_revokes_an_issuing_ca_that_stands_beside_it(site):
    bus = start(site)
    make_chain(site)
    shell(site, "openssl ca -config ca.cnf -cert ca.pem -keyfile ca.key -md sha256"
                " -revoke issuer.pem")
    master = connect(site, client(site, "issued"))
    assert master.ask(1, READ) == h("03 02 03E8")
    assert trust(site, bus, "ca", "ca") and master.stream.read() == b""
    assert trust(site, bus, "ca issuer", "ca issuer") and can_read(site, "hmi")
    assert_refused(site, "issued", "has been revoked")


@pytest.mark.parametrize("lists, cause", [
    ("issuer", "masters of CN=issuer cannot connect, since the crl file has no list from CN=plant"),
    ("ca", "masters of CN=issuer cannot connect, since the crl file has no list from CN=issuer"),
    ("ca! issuer", "since the list from CN=plant-ca has expired")])
def test_a_list_that_a_ca_needs_is_missed_by_check_and_by_a_reload(site, lists, cause):
    bus = start(site)
    make_chain(site)
    assert trust(site, bus, "ca issuer") and not trust(site, bus, "ca issuer", lists)
    assert cause in site.log() and cause in rtugate("check", site.folder / "config.json").stderr
    assert can_read(site, "issued")


def test_a_reload_misses_the_list_of_a_ca_that_only_a_connected_master_has_sent(site):
    bus = start(site)
    make_chain(site)
    master = connect(site, client(site, "issued"))
    assert master.ask(1, READ) == h("03 02 03E8")
    assert not trust(site, bus, "ca", "ca") and not trust(site, bus, "ca", "ca issuer!")
    assert "would be disconnected, since the crl file has no list from CN=issuer" in site.log()
    assert trust(site, bus, "ca", "ca issuer") and master.ask(1, READ) == h("03 02 03E8")


def test_a_new_ca_without_a_list_is_a_warning(site):
    bus = start(site)
    make_chain(site)
    assert trust(site, bus, "ca other", "ca") and can_read(site, "hmi")
    assert "masters of CN=other cannot connect" in site.log()


def test_a_role_may_be_critical_and_no_other_unknown_extension(site):
    start(site)
    role = f"{ROLE}=critical,ASN1:UTF8String:Operator"
    issue(site, "strict", role)
    assert connect(site, client(site, "strict")).ask(1, WRITE) == h(WRITE)
    issue(site, "odd", f"{role}\n{ROLE[:-1]}2=critical,ASN1:NULL")
    assert_refused(site, "odd", "unhandled critical extension")


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_every_close_is_announced(site, version):
    def strictly(name):
        context = client(site, name, version)
        context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
        return context.wrap_socket(socket.create_connection(("127.0.0.1", site.port), 30),
                                   server_hostname="127.0.0.1", suppress_ragged_eofs=False)

    start(site)
    strictly("hmi").unwrap().close()
    issue(site, "odd", f"{ROLE}=ASN1:INTEGER:5")
    assert strictly("odd").recv(1) == b""
    stays = strictly("hmi")
    wait_until(lambda: site.metric("rtugate_connections") == 1)
    site.gateway.terminate()
    assert stays.recv(1) == b"" and site.gateway.wait(30) == 0


def test_a_flood_from_one_address_leaves_room_for_another_while_handshakes_lag(site):
    start(site)
    assert can_read(site, "hmi")
    with stuck(site.gateway, "handshakes"):
        for _ in range(400):
            socket.create_connection(("127.0.0.1", site.port), 30, ("127.0.0.9", 0)).close()
        link = socket.create_connection(("127.0.0.1", site.port), 30)
        socket.create_connection(("127.0.0.1", site.port), 30, ("127.0.0.9", 0)).recv(1)
    with client(site, "hmi").wrap_socket(link, server_hostname="127.0.0.1") as secured:
        secured.sendall(h("0001 0000 0006 01" + READ))
        assert secured.recv(99).endswith(h("03 02 03E8"))


def test_a_key_that_the_users_of_a_virtual_port_can_read_is_named(site):
    make_certificates(site.folder)
    path = site.configure(site.bus().line, listeners=[
        {"listen": f"127.0.0.1:{site.port}", "tls": TLS}, {"pty": "virtual", "routes": []}])
    for mode, is_named in [(0o640, True), (0o400, False)]:
        (site.folder / "gateway.key").chmod(mode)
        assert ("can read the key" in rtugate("check", path).stderr) == is_named


def test_a_role_never_matches_a_plain_connection(site):
    assert site.start(site.bus().line, masters=RULES[:1]).stream.read() == b""
