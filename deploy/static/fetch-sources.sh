#!/usr/bin/env bash
# Downloads Debian's source packages into a folder, and leaves apt's own settings as they are.
# Usage: deploy/static/fetch-sources.sh FOLDER [APT-OPTION...] PACKAGE[=VERSION]...
set -euo pipefail
cd "$(dirname "$0")/../.."
source deploy/common.sh
folder=${1:?usage: deploy/static/fetch-sources.sh FOLDER PACKAGE[=VERSION]...}

state=$PWD/build-static/apt
private=(-q -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=-
  -o Dir::State::Lists="$state/lists" -o Dir::Cache="$state" -o APT::Sandbox::User="$(id -un)")
mkdir -p "$state/lists/partial" "$folder"
as_root apt-get update -q
# shellcheck disable=SC2016
apt-get indextargets 'Origin: Debian' 'Component: main' --format \
  'deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $(REPO_URI) $(RELEASE) main' |
  sort -u >"$state/sources.list"
apt-get "${private[@]}" update
cd "$folder"
apt-get "${private[@]}" source --download-only "${@:2}"
