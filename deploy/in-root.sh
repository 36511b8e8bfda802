#!/usr/bin/env bash
# Runs a command in a minimal Debian of the given release, in a copy of the source. The root is made
# on first use and stays in build-CODENAME/, with the copy and its builds in src/.
# Usage: deploy/in-root.sh CODENAME COMMAND...
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh
if (($# < 2)) || [[ $1 != bookworm && $1 != trixie ]]; then
  echo "usage: deploy/in-root.sh bookworm|trixie COMMAND..." >&2
  exit 2
fi
root=$PWD/build-$1

# Where this machine has a compiler cache, the root shares it.
cache=$(ccache --get-config cache_dir 2>/dev/null || true)
[[ -d $cache && $EUID == 0 ]] || cache=

deploy/install-packages.sh root
if [[ ! -e $root/src ]]; then
  as_root rm -rf --one-file-system "$root"
  bootstrap --variant=apt ${cache:+--include=ccache} "$1" "$root"
  printf '#!/bin/sh\nexit 101\n' | as_root install /dev/stdin "$root/usr/sbin/policy-rc.d" # no services
fi
as_root cp /etc/resolv.conf /etc/hosts "$root/etc"
as_root rsync --recursive --links --perms --checksum --delete --exclude=.git \
  --exclude-from=.gitignore ./ "$root/src"

# The mounts and the processes have namespaces of their own, so none outlasts the command.
# shellcheck disable=SC2016
as_root env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin:/sbin:/bin TERM="${TERM:-dumb}" \
  CCACHE_DIR=/var/cache/ccache RTUGATE_CMAKE_FLAGS="${RTUGATE_CMAKE_FLAGS:-}" \
  unshare --mount --pid --kill-child bash -ec '
    root=$1 cache=$2
    mount --bind "$root" "$root"
    cd "$root"
    mkdir -p dev/pts dev/shm "./$CCACHE_DIR"
    mount -t proc proc proc
    mount -t sysfs -o ro sysfs sys
    mount -t devpts -o gid=5,mode=620,ptmxmode=666 devpts dev/pts
    mount -t tmpfs tmpfs dev/shm
    [[ -z $cache ]] || mount --bind "$cache" "./$CCACHE_DIR"
    chroot . env --chdir=/src "${@:3}" || exit # as a child: this shell stays to reap orphans
  ' in-root "$root" "$cache" "${@:2}"
