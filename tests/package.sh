#!/usr/bin/env bash
# Builds the package, and puts it through its life on Debian with systemd, under qemu.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh

deploy/install-packages.sh build test systemd
tests/fetch-tools.sh
deploy/build.sh release -DRTUGATE_TESTS=ON libmodbus-peer
deploy/package.sh
tests/lintian.sh build/rtugate_*_amd64.deb

# A minimal system of this release, with the libraries that the package asks for, as an initramfs.
needed=systemd-sysv,udev,kmod,logrotate,mbpoll,$(libraries_of build/rtugate_*_amd64.deb)
if [[ $(cat build-tools/debian.list 2>/dev/null) != "$needed" ]]; then
  rm -f build-tools/debian.list
  bootstrap --variant=essential --include="$needed" --dpkgopt='path-exclude=/usr/share/locale/*' \
    "$(os_release VERSION_CODENAME)" - | bsdtar --format newc -cf build-tools/debian.cpio @-
  echo "$needed" >build-tools/debian.list
fi
/usr/bin/python3 -B -m pytest -q -s -p no:cacheprovider tests/guest/test_package.py
