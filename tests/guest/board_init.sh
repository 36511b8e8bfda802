#!/bin/busybox sh
# shellcheck shell=dash source=tests/guest/prelude.sh
# The only process tree of an ARM board. test_boards.py writes /cases, with calls of these.
. /prelude.sh

# Arguments: the case's address, the port, and more keys for its line.
try_line() {
  configure "$2" '"echo": false, '"$3"
  start rtugate
  echo "case $1: $(grep error /log || echo "$(read_register "$1"), $(read_register "$1")")"
  stop
}

# Arguments: the case's address, the port, and more flags.
try_scan() {
  address=$1
  shift
  echo "case $address: $(scan --format 8N1 --timeout-ms 3000 --addresses "$address" --serial "$@")"
  cat /log
}

await test -e /dev/gpiochip0
# shellcheck source=/dev/null
. /cases
reboot -f
