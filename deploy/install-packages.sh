#!/usr/bin/env bash
# Installs what is missing of the named groups in packages.txt, as root or through sudo.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh

missing=()
while read -r group packages; do
  [[ " $* " == *" $group "* ]] || continue
  for package in $packages; do
    status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
    [[ $status == installed ]] || missing+=("$package")
  done
done <deploy/packages.txt
((${#missing[@]} > 0)) || exit 0

echo "Installing: ${missing[*]}"
as_root apt-get update -q
as_root env DEBIAN_FRONTEND=noninteractive \
  apt-get install -qy --no-install-recommends "${missing[@]}"
