#!/usr/bin/env bash
# Turns a page of the manual into a man page.
# Usage: make-man-page.sh PAGE.md NAME.SECTION SUMMARY SOURCE
set -euo pipefail
file=$(basename "$2")

# The title gives way to NAME, the other headings move up, and links keep only their text. A table
# is too wide for a terminal, so each row becomes a definition; of three cells, the second is a default.
{
  printf '# NAME\n\n%s - %s\n\n# DESCRIPTION\n' "${file%.*}" "$3"
  sed -E -e 1d -e 's/^## (.*)/# \U\1/' -e 's/^### /## /' -e 's/\[([^]]*)\]\([^)]*\)/\1/g' \
    -e '/^\| (Key|Kind of value) \|/d' -e '/^\|---/d' \
    -e 's/^\| ([^|]*) \| ([^|]*) \| ?([^|]*)\|$/\1 (\2)\n: \3\n/' \
    -e 's/^\| ([^|]*) \|( \|)? ([^|]*) \|$/\1\n: \3\n/' "$1"
} | lowdown -s -Tman --out-no-smarty -M title="${file%.*}" -M section="${file##*.}" -M source="$4" \
  -M date="$(date -u -r "$1" +%F)" -o "$2"
