#!/bin/busybox sh
# shellcheck shell=dash
# The guest's only process tree. qemu.py says how its ports are wired.
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
ip link set lo up
xargs -n 1 </modules | while read -r module; do insmod "/$module.ko"; done

await() {
  for _ in $(seq 300); do
    "$@" && return
    sleep 0.2
  done
}

# Arguments: a port, and more keys for its line.
configure() {
  echo '{"listeners": [{"listen": "127.0.0.1:5020"}], "http": false, "lines": [{"name": "bus",
    "response_timeout_ms": 10000, "serial": "'"$1\", $2}]}" >/c.json
}

# Arguments: a name for the results, the gateway's port, and the device's.
try_port() {
  ln -sf "$2" /adapter
  libmodbus-peer device "$3" 9600 >"/$1.device" &
  await grep -q ready "/$1.device"
  configure /adapter '"baud": 9600, "format": "8O2"'
  rtugate run --config /c.json 2>"/$1.log" &
  gateway=$!
  await grep -q opened "/$1.log"
  echo "$1: $(libmodbus-peer master 5020)"
  echo "$1 settings: $(stty -a -F "$2" | xargs) "
  refusal "$1 twice" rtugate run --serial /adapter --listen 127.0.0.1:5021 --http 127.0.0.1:9503
  kill $gateway
  wait $gateway
  echo "$1 exit: $?"
  cat "/$1.log"
}

refusal() {
  name=$1
  shift
  "$@" 2>"/$name.log" &
  await grep -q error "/$name.log"
  kill $! 2>/dev/null
  echo "$name: $(grep error "/$name.log")"
}

await test -e /dev/ttyUSB0
mkdir -p /dev/serial/by-id
ln -s ../../ttyUSB0 /dev/serial/by-id/usb-adapter # as udev would
echo "ports: $(rtugate ports | xargs)"
try_port 16550 /dev/ttyS1 /dev/ttyS2
try_port ftdi /dev/ttyUSB0 /dev/ttyS3

scan="rtugate scan --addresses 1 --baud 9600 --timeout-ms 10000 --serial"
echo "scan: $($scan /dev/ttyS1 2>&1 | grep -o 'found address.*')"
echo "scan in use: $($scan /dev/ttyS2 2>&1)"

# Arguments: a name for the result, and those of configure.
misconfigure() {
  configure "$2" "$3"
  refusal "$1" rtugate run --config /c.json
  wait $!
}
misconfigure baud /dev/ttyS1 '"baud": 1000000'
misconfigure kernel /dev/ttyS1 '"direction": {"control": "kernel"}'
misconfigure gpio /dev/ttyS1 '"direction": {"control": "gpio", "chip": "gpiochip7", "line": 1}'
cat </dev/ttyS0 >/dev/null & # as a login prompt would
misconfigure console /dev/ttyS0 '"baud": 9600'

# The adapter leaves while something else holds its old name, so it returns as ttyUSB1.
configure /adapter '"direction": {"control": "rts"}'
rtugate run --config /c.json 2>/unplug.log &
gateway=$!
await grep -q opened /unplug.log
echo "rts: $(libmodbus-peer master 5020)"
exec 3</dev/ttyUSB0
plug="$(realpath /sys/class/tty/ttyUSB0/device/../..)/authorized"
echo 0 >"$plug"
await grep -q 'lost /adapter' /unplug.log
echo "unplugged: $(libmodbus-peer master 5020)"
echo 1 >"$plug"
await test -e /dev/ttyUSB1
ln -sf /dev/ttyUSB1 /adapter
await grep -q 'opened.*ttyUSB1' /unplug.log
echo "returned: $(libmodbus-peer master 5020)"
kill $gateway
cat /unplug.log

echo 'user:x:1000:1000::/:/bin/sh' >/etc/passwd
run="exec /bin/rtugate run --serial /dev/ttyS1 --http 127.0.0.1:9504 --listen 127.0.0.1"
refusal "port 502" su user -c "$run:502"
refusal permission su user -c "$run:5022"
poweroff -f
