#!/usr/bin/env bash
# Fails if lintian finds an error in the given package, other than that it has no licence.
set -euo pipefail
"$(dirname "$0")/../deploy/install-packages.sh" lintian
lintian --allow-root --fail-on error --suppress-tags no-copyright-file "${1:?usage: $0 PACKAGE}"
