#!/usr/bin/env bash
# Runs the fuzzers side by side for the given number of seconds.
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=${1:?usage: tests/fuzz/run.sh SECONDS}

deploy/install-packages.sh build fuzz
deploy/build.sh fuzz
mkdir -p build-fuzz/corpus/{config,map,replies,requests,traffic}
cp config/examples/*.json build-fuzz/corpus/config/
cp config/maps/*.json tests/system/maps/*.json build-fuzz/corpus/map/
printf '%s\n' config map replies requests traffic | xargs -P 5 -I {} sh -c "
  build-fuzz/{}_fuzzer -max_total_time=$seconds -timeout=60 -max_len=4096 \
    -artifact_prefix=build-fuzz/ build-fuzz/corpus/{} 2>build-fuzz/{}.log ||
    { tail -n 40 build-fuzz/{}.log; exit 1; }
  echo {}: \$(tail -n 1 build-fuzz/{}.log)"
