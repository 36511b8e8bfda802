#!/usr/bin/env bash
# Builds the package, and puts it through its life on Debian with systemd, under qemu.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-packages.sh build test systemd
tests/fetch-tools.sh
cmake --preset release -DRTUGATE_TESTS=ON
cmake --build --preset release --target libmodbus-peer
deploy/package.sh

# A minimal system with the libraries that the package asks for, as an initramfs.
as_root=()
((EUID == 0)) || as_root=(sudo)
if [[ ! -e build-tools/debian.cpio ]]; then
  needed=$(dpkg-deb --field build/rtugate_*_amd64.deb Depends | grep -oE '\blib[^ ,]+' | paste -sd,)
  "${as_root[@]}" mmdebstrap --variant=essential --include="systemd-sysv,udev,kmod,logrotate,mbpoll,$needed" \
    --dpkgopt='path-exclude=/usr/share/locale/*' bookworm - |
    bsdtar --format newc -cf build-tools/debian.part @-
  mv build-tools/debian.{part,cpio}
fi
/usr/bin/python3 -B -m pytest -q -s -p no:cacheprovider tests/guest/test_package.py
