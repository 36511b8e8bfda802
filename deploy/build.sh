#!/usr/bin/env bash
# Configures and builds a preset of CMakePresets.json. RTUGATE_CMAKE_FLAGS may hold more options.
# Usage: deploy/build.sh PRESET [-DOPTION=VALUE...] [TARGET...]
set -euo pipefail
cd "$(dirname "$0")/.."
preset=${1:?usage: deploy/build.sh PRESET [-DOPTION=VALUE...] [TARGET...]}

read -ra options <<<"${RTUGATE_CMAKE_FLAGS:-}"
targets=()
for word in "${@:2}"; do
  if [[ $word == -D* ]]; then options+=("$word"); else targets+=(--target "$word"); fi
done

# Each compiler is allowed 900 MB, since a small board has more cores than it has room for them.
room=$(awk '/^MemTotal:/ { print int($2 / 900000) }' /proc/meminfo)
jobs=$(nproc)
((jobs <= room)) || jobs=$((room > 1 ? room : 1))

cmake --preset "$preset" "${options[@]}"
# Tests in real time may be running beside it.
nice cmake --build --preset "$preset" --parallel "$jobs" "${targets[@]}"
