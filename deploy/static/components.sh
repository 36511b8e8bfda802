#!/usr/bin/env bash
# Prints what the static program contains as CycloneDX, since no package scanner sees it there.
# Usage: deploy/static/components.sh PROGRAM [SYSROOT]
set -euo pipefail
cd "$(dirname "$0")/../.."
source deploy/common.sh
source deploy/static/contents.sh
debian=$(os_release VERSION_ID)

# Debian's security tracker goes by source packages.
libraries=$(sources_of_packages "${2:-}" | while read -r name version; do
  encoded=${version//+/%2B}
  purl="pkg:deb/debian/$name@$encoded?arch=source&distro=debian-$debian"
  printf ',\n    {"type": "library", "bom-ref": "%s", "name": "%s", "version": "%s", "purl": "%s"}' \
    "$name" "$name" "$version" "$purl"
done)
names=$(sources_of_packages "${2:-}" | sed 's/\(\S*\) .*/"\1"/' | paste -sd,)

cat <<END
{
  "bomFormat": "CycloneDX",
  "specVersion": "1.5",
  "serialNumber": "urn:uuid:$(</proc/sys/kernel/random/uuid)",
  "version": 1,
  "metadata": {
    "timestamp": "$(date --utc +%FT%TZ)",
    "component": {
      "type": "application", "bom-ref": "rtugate", "name": "rtugate", "version": "$(project_version)",
      "hashes": [{"alg": "SHA-256", "content": "$(sha256sum <"$1" | cut -d' ' -f1)"}]
    }
  },
  "components": [
    {"type": "operating-system", "bom-ref": "debian", "name": "debian", "version": "$debian"}$libraries
  ],
  "dependencies": [
    {"ref": "rtugate", "dependsOn": ["debian"]},
    {"ref": "debian", "dependsOn": [$names]}
  ]
}
END
