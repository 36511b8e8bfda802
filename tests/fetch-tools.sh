#!/usr/bin/env bash
# Unpacks Debian's Prometheus and kernel into build-tools/. Installed, they would start a service
# and change how this machine boots.
set -euo pipefail
script=$(realpath "$0")
tools="$(dirname "$script")/../build-tools"
! cmp -s "$script" "$tools/fetched-by" || exit 0
rm -rf "$tools"
mkdir "$tools"
cd "$tools"

as_root=()
((EUID == 0)) || as_root=(sudo)
"${as_root[@]}" apt-get update -q
kernel=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
apt-get download -q prometheus "$kernel"
dpkg-deb --fsys-tarfile prometheus_*.deb | tar -x ./usr/bin/promtool ./usr/bin/prometheus
dpkg-deb --fsys-tarfile linux-image-*.deb |
  tar -x --wildcards './boot/*' '*/drivers/usb/*' '*/drivers/gpio/*'
rm ./*.deb
cp "$script" fetched-by
