#!/usr/bin/env bash
# Prints the notices for what the static program contains, from this machine's Debian packages.
# Usage: deploy/static/notices.sh [SYSROOT]
set -euo pipefail
cd "$(dirname "$0")/../.."
source deploy/common.sh
source deploy/static/contents.sh

heading() { printf '\n\n======== %s ========\n\n' "$1"; }

cat <<END
The static rtugate $(project_version) contains code from these source packages of Debian $(os_release VERSION_ID):

$(sources_of_packages "${1:-}" | sed 's/^/  /')

glibc, libmicrohttpd and libserialport are under the GNU Lesser General Public License. The release
that this program is part of has their sources in rtugate-$(project_version)-library-sources.tar.
To link the program again with a changed library, run relink/link.sh from the static program's
archive, with the g++ of Debian $(os_release VERSION_ID) for that architecture.

Each package's notices follow, and then the licences that they refer to.
END
notices=$(for package in "${packages[@]}"; do
  heading "$(dpkg-query -W -f '${source:Package}\n' "$package" | uniq)"
  cat "/usr/share/doc/$package/copyright"
done)
echo "$notices"
# The third version of the Lesser licence only adds to that of the General one.
{ grep -oE '/usr/share/common-licenses/[A-Za-z0-9.-]*[A-Za-z0-9]' <<<"$notices" &&
  printf '/usr/share/common-licenses/%s\n' GPL-3 LGPL-3; } | sort -u | while read -r licence; do
  heading "$licence"
  cat "$licence"
done
