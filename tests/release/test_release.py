"""That the release is whole, and that its ARM programs run."""

import json
import re
import tarfile
from subprocess import DEVNULL

import pytest
from artefacts import FOLDER, VERSION, unpack, unpack_static
from harness import READ, VALUE, Master, free_port, run, wait_until

ARCHITECTURES = ["amd64", "arm64", "armhf"]


def test_every_file_is_there_and_has_its_checksum():
    result = run("sha256sum", "--check", "SHA256SUMS", cwd=FOLDER)
    assert result.returncode == 0
    assert set(re.findall("^(.*): OK$", result.stdout, re.M)) == {
        f"rtugate-{VERSION}-library-sources.tar",
        *(f"rtugate_{VERSION}+debian{n}_{arch}.deb" for n in (12, 13) for arch in ARCHITECTURES),
        *(f"rtugate-{VERSION}-static-{arch}.cdx.json" for arch in ARCHITECTURES),
        *(f"rtugate-{VERSION}-{kind}-{arch}.tar.gz"
          for kind in ("static", "image") for arch in ARCHITECTURES)}


@pytest.mark.parametrize("arch, processor", [("arm64", "aarch64"), ("armhf", "arm")])
def test_an_arm_program_reads_a_register(site, arch, processor):
    """Over TCP, since qemu-user lacks the calls that set up a serial port."""
    native, program = (unpack_static(name, site.folder) / "rtugate" for name in ("amd64", arch))
    port = free_port()
    site.spawn([native, "demo", "--listen", f"127.0.0.1:{port}",
                "--http", f"127.0.0.1:{free_port()}"], stdout=DEVNULL, stderr=DEVNULL)
    config = site.configure({"name": "a", "tcp": f"localhost:{port}", "framing": "mbap",
                             "response_timeout_ms": 10000})
    site.launch_command([f"qemu-{processor}-static", program, "run", "--config", config])
    master = Master(site.port)
    wait_until(lambda: master.ask(1, READ) == VALUE)
    assert site.metric("rtugate_config_last_reload_successful") == 1


@pytest.mark.parametrize("arch, platform", [("amd64", "amd64"), ("arm64", "arm64"),
                                            ("armhf", "arm")])
def test_an_image_has_the_program_of_its_architecture(tmp_path, arch, platform):
    image = unpack("image", arch, tmp_path / "image")
    [manifest] = json.loads((image / "manifest.json").read_text())
    assert json.loads((image / manifest["Config"]).read_text())["architecture"] == platform
    with tarfile.open(image / manifest["Layers"][0]) as layer:
        program = layer.extractfile("usr/bin/rtugate").read()
    assert program == (unpack_static(arch, tmp_path) / "rtugate").read_bytes()


def test_the_sources_are_those_that_the_notices_name(tmp_path):
    notices = (unpack_static("amd64", tmp_path) / "NOTICES").read_text()
    with tarfile.open(FOLDER / f"rtugate-{VERSION}-library-sources.tar") as sources:
        names = {name.split("/")[-1] for name in sources.getnames()}
    versions = dict(re.findall(r"^  (\S+) (\S+)$", notices.split("====")[0], re.M))
    assert {f"glibc-source_{versions['glibc']}_all.deb",
            f"libmicrohttpd_{versions['libmicrohttpd']}.dsc",
            f"libserialport_{versions['libserialport'].split('-')[0]}.orig.tar.gz"} <= names
