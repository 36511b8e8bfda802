"""Finds what has been built. tests/static.sh and tests/release.sh say where."""

import os
import re
import tarfile
from pathlib import Path

from harness import ROOT

FOLDER = Path(os.environ["RTUGATE_RELEASE"])
VERSION = re.search(r"project\(rtugate VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]


def unpack(kind, arch, target):
    with tarfile.open(FOLDER / f"rtugate-{VERSION}-{kind}-{arch}.tar.gz") as archive:
        archive.extractall(target)
    return target


def unpack_static(arch, target):
    return unpack("static", arch, target) / f"rtugate-{VERSION}-static-{arch}"
