"""The image under runc, set up as the compose example and the image's own settings say."""

import json
import os
import re
import signal
import subprocess
import tarfile
from pathlib import Path

import pytest
import yaml
from artefacts import unpack
from harness import PATIENCE, ROOT, run, wait_until

COMPOSE = yaml.safe_load((ROOT / "deploy/container/compose.yaml").read_text())
SERVICE = COMPOSE["services"]["rtugate"]


class Container:
    def __init__(self, site):
        self.site, self.folder, self.name = site, site.folder, f"rtugate-test-{site.port}"
        image = unpack("image", "amd64", self.folder / "image")
        [manifest] = json.loads((image / "manifest.json").read_text())
        self.tags = manifest["RepoTags"]
        self.settings = json.loads((image / manifest["Config"]).read_text())["config"]
        for layer in manifest["Layers"]:
            with tarfile.open(image / layer) as files:
                files.extractall(self.folder / "rootfs")
        # A folder of the test's stands in for the host's /dev, with the real pseudo-terminals.
        for name in ["config", "dev/pts", "dev/serial/by-id"]:
            (self.folder / name).mkdir(parents=True)
        self.adapter = self.folder / "dev/serial/by-id/adapter"

    def plug_in(self, bus, group=int(SERVICE["group_add"][0])):
        """As udev would."""
        node = bus.link.resolve()
        os.chown(node, 0, group)
        node.chmod(0o660)
        self.adapter.symlink_to(f"../../pts/{node.name}")

    def configure(self, bus, **rest):
        line = {**bus.line, "serial": "/host/dev/serial/by-id/adapter"}
        (self.folder / "config/rtugate.json").write_text(json.dumps({"lines": [line], **rest}))

    def specification(self):
        assert run("runc", "spec", cwd=self.folder).returncode == 0
        spec = json.loads((self.folder / "config.json").read_text())
        uid, gid = map(int, self.settings["User"].split(":"))
        assert SERVICE["cap_drop"] == ["ALL"] and "privileged" not in SERVICE
        spec["process"].update(
            terminal=False, capabilities={}, noNewPrivileges=True,
            args=self.settings["Entrypoint"] + self.settings["Cmd"],
            user={"uid": uid, "gid": gid, "additionalGids": [*map(int, SERVICE["group_add"])]})
        spec["root"]["readonly"] = SERVICE["read_only"]
        spec["linux"]["sysctl"] = {key: str(value) for key, value in SERVICE["sysctls"].items()}
        volumes = [volume.split(":") for volume in SERVICE["volumes"]]
        volumes = [(self.folder / source.lstrip("/"), *rest) for source, *rest in volumes]
        for source, target, mode in [*volumes, ("/dev/pts", "/host/dev/pts", "ro")]:
            spec["mounts"].append({"type": "bind", "source": str(source), "destination": target,
                                   "options": ["bind", mode]})
        return spec

    def start(self):
        (self.folder / "config.json").write_text(json.dumps(self.specification()))
        with (self.folder / "log").open("w") as log:
            self.process = self.site.spawn(["runc", "run", self.name], cwd=self.folder,
                                           stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        wait_until(lambda: "listening on" in self.site.log() or self.process.poll() is not None)
        assert self.process.poll() is None, self.site.log()
        self.pid = json.loads(run("runc", "state", self.name).stdout)["pid"]

    def on_its_network(self, *command):
        """That has nothing but loopback."""
        return run("nsenter", "--target", self.pid, "--net", *command)

    def register(self):
        reply = self.on_its_network("mbpoll", "-0", "-r", 0, "-o", 10, "-1", "127.0.0.1").stdout
        return "".join(re.findall(r"^\[0\]:\s*(\d+)", reply, re.M))

    def health(self):
        form, *command = self.settings["Healthcheck"]["Test"]
        assert form == "CMD"
        return run("runc", "exec", self.name, *command).returncode


@pytest.fixture
def container(site):
    container = Container(site)
    yield container
    run("runc", "delete", "--force", container.name)


def start_with_a_bus(container, **rest):
    bus = container.site.bus()
    container.plug_in(bus)
    container.configure(bus, **rest)
    container.start()
    return bus


def test_it_serves_port_502_without_root_and_stops_cleanly(container):
    start_with_a_bus(container)
    assert f"docker.io/library/{SERVICE['image']}:latest" in container.tags
    assert container.register() == "1000"
    status = Path(f"/proc/{container.pid}/status").read_text()
    assert "Uid:\t10502\t10502" in status and "CapEff:\t0000000000000000" in status
    for name in ("NOTICES", "rtugate.cdx.json"):
        assert "glibc" in (container.folder / "rootfs/usr/share/doc/rtugate" / name).read_text()
    run("runc", "kill", container.name, "TERM")
    assert container.process.wait(PATIENCE) == 0


def test_an_adapter_returns_under_another_name(container, site):
    first, second = start_with_a_bus(container), site.bus("b")
    assert container.register() == "1000"
    container.adapter.unlink()
    first.unplug()
    wait_until(lambda: "lost" in site.log())
    assert (container.register(), container.health()) == ("", 0)
    container.plug_in(second)
    wait_until(lambda: container.register() == "1000")
    assert second.heard()


def test_the_health_check_fails_while_the_gateway_is_frozen(container):
    start_with_a_bus(container)
    wait_until(lambda: container.health() == 0)
    os.kill(container.pid, signal.SIGSTOP)
    assert container.health() == 1
    os.kill(container.pid, signal.SIGCONT)
    assert container.health() == 0


def test_a_hangup_reloads_the_mounted_file(container, site):
    bus = start_with_a_bus(container)
    container.configure(bus, routes=[])
    run("runc", "kill", container.name, "HUP")
    wait_until(lambda: "reloaded" in site.log())
    assert container.register() == "" and not bus.heard()
