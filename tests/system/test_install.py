"""What `cmake --install` leaves. tests/package.sh tests the Debian package."""

import os

import pytest
from harness import BUILD, run


def install(prefix):
    result = run("cmake", "--install", BUILD, "--prefix", prefix)
    assert result.returncode == 0, result.stderr


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    install(prefix)
    return prefix


def test_the_unit_names_the_installed_files_and_an_edited_configuration_is_kept(prefix):
    program, config = prefix / "bin/rtugate", prefix / "etc/rtugate/rtugate.json"
    unit = (prefix / "lib/systemd/system/rtugate.service").read_text()
    assert f"ExecStart={program} run --config {config}\n" in unit
    assert "lines: there are none" in run(program, "check", config).stderr
    assert str(next(prefix.rglob("*.schema.json"))) in config.read_text()
    config.write_text("edited")
    install(prefix)
    assert config.read_text() == "edited"


@pytest.mark.parametrize("page, word", [("rtugate", "import-mbusd"), ("rtugate.json", "gap_ms")])
def test_man_pages_render_without_a_warning(prefix, page, word):
    result = run("man", "--warnings", "-M", prefix / "share/man", page,
                 env={**os.environ, "MANWIDTH": "80", "LC_ALL": "C.UTF-8"})
    assert word in result.stdout and result.stderr == ""


@pytest.mark.parametrize("typed, offered", [
    ("i", "import-mbusd"), ("--v", "--version"), ("scan --serial x --a", "--addresses"),
    ("demo --f", "--faults"), ("run --format 8N", "8N1 8N2"), ("check sh", "share"),
    ("scan --framing m", "mbap"), ("help sc", "scan"), ("run sh", "share"),
    ("scan --ho", "--holding"), ("scan --input -", "")])
def test_bash_completes(prefix, typed, offered):
    script = f"""
        source /usr/share/bash-completion/bash_completion
        source share/bash-completion/completions/rtugate
        COMP_WORDS=(rtugate {typed}) COMP_LINE="rtugate {typed}"
        COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)) COMP_POINT=${{#COMP_LINE}}
        _rtugate bin/rtugate
        printf '%s\\n' "${{COMPREPLY[@]}}" | sort -u | paste -sd ' '"""
    assert run("bash", "-c", script, cwd=prefix).stdout == offered + "\n"
