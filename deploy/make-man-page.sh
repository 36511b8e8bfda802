#!/usr/bin/env bash
# Turns a page of the manual into a man page.
# Usage: make-man-page.sh PAGE.md NAME.SECTION SUMMARY SOURCE
set -euo pipefail
file=$(basename "$2")

# The title gives way to NAME, the other headings move up, and links keep only their text.
{
  printf '# NAME\n\n%s - %s\n\n# DESCRIPTION\n' "${file%.*}" "$3"
  sed -E -e 1d -e 's/^## (.*)/# \U\1/' -e 's/^### /## /' -e 's/\[([^]]*)\]\([^)]*\)/\1/g' "$1"
} | lowdown -s -Tman --out-no-smarty -M title="${file%.*}" -M section="${file##*.}" -M source="$4" \
  -M date="$(date -u -r "$1" +%F)" -o "$2"
