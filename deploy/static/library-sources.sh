#!/usr/bin/env bash
# After deploy/static.sh, makes build/rtugate-VERSION-library-sources.tar: the sources of the
# program's libraries that are under the LGPL, and the script that built two of them.
set -euo pipefail
cd "$(dirname "$0")/../.."
source deploy/common.sh

name=rtugate-$(project_version)-library-sources
folder=build-static/$name
rm -rf "$folder"
mkdir "$folder"
cp build-static/sources/lib{microhttpd,serialport}_* deploy/static/build-libraries.sh "$folder"
(cd "$folder" && apt-get download -q "glibc-source=$(dpkg-query -W -f '${source:Version}' libc6-dev)")
tar -C build-static --owner=0 --group=0 --sort=name -cf "build/$name.tar" "$name"
