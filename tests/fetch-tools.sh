#!/usr/bin/env bash
# Unpacks Debian's promtool and kernel into build-tools/. Installed, they would start a service and
# change how this machine boots.
set -euo pipefail
tools="$(dirname "$0")/../build-tools"
[[ ! -e $tools/complete ]] || exit 0
mkdir -p "$tools"
cd "$tools"

as_root=()
((EUID == 0)) || as_root=(sudo)
"${as_root[@]}" apt-get update -q
kernel=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
apt-get download -q prometheus "$kernel"
dpkg-deb --fsys-tarfile prometheus_*.deb | tar -x ./usr/bin/promtool
dpkg-deb --fsys-tarfile linux-image-*.deb | tar -x --wildcards './boot/vmlinuz-*' '*/drivers/usb/*'
rm ./*.deb
touch complete
