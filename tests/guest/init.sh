#!/bin/busybox sh
# shellcheck shell=dash
# The guest's only process tree. qemu.py says how its ports are wired.
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t debugfs debug /sys/kernel/debug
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

# Arguments: a name for the results, and the gateway's port.
try_port() {
  ln -sf "$2" /adapter
  configure /adapter '"baud": 9600, "format": "8O2"'
  LIBSERIALPORT_DEBUG=1 rtugate run --config /c.json 2>"/$1.log" &
  gateway=$!
  await grep -q opened "/$1.log"
  echo "$1: $(libmodbus-peer master 5020)"
  echo "$1 settings: $(stty -a -F "$2" | xargs) "
  refusal "$1 twice" rtugate run --serial /adapter --listen 127.0.0.1:5021 --http 127.0.0.1:9503
  kill $gateway
  wait $gateway
  echo "$1 exit: $?"
  echo "$1 library: $(grep -oE 'sp_(open|set_config) returning \w+' "/$1.log" | xargs)"
  grep -v ^sp: "/$1.log"
}

refusal() {
  name=$1
  shift
  "$@" 2>"/$name.log" &
  await grep -q error "/$name.log"
  kill $! 2>/dev/null
  echo "$name: $(grep error "/$name.log")"
}

# qemu's PC has no GPIO chip, but this driver takes the memory of its SCSI controller for one.
echo '1000 0012' >/sys/bus/pci/drivers/pci-idio-16/new_id
await test -e /dev/ttyUSB0
mkdir -p /dev/serial/by-id
ln -s ../../ttyUSB0 /dev/serial/by-id/usb-adapter # as udev would
echo "ports: $(rtugate ports | xargs)"
for port in ttyS2 ttyS3; do
  libmodbus-peer device /dev/$port 9600 >/$port.device &
  await grep -q ready /$port.device
done
try_port 16550 /dev/ttyS1
try_port ftdi /dev/ttyUSB0
cp -a /dev/ttyS1 /dev/modbus # as a container's runtime would
try_port renamed /dev/modbus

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
misconfigure "gpio line" /dev/ttyS1 '"direction": {"control": "gpio", "chip": "0", "line": 32}'
misconfigure "gpio chip" /dev/ttyS1 '"direction": {"control": "gpio", "chip": "null", "line": 1}'
cat </dev/ttyS0 >/dev/null & # as a login prompt would
misconfigure console /dev/ttyS0 '"baud": 9600'

gpio_state() { grep rtugate /sys/kernel/debug/gpio | grep -oE 'out +(hi|lo)' | xargs; }

# Arguments: a name for the results, the chip, the polarity, and what runs the gateway.
try_gpio() {
  configure /dev/ttyS1 '"baud": 9600, "echo": false, "direction":
    {"control": "gpio", "chip": "'"$2"'", "line": 5, "polarity": "'"$3"'"}'
  $4 rtugate run --config /c.json 2>"/$1.log" &
  await grep -qE 'opened|error' "/$1.log"
  echo "$1: $(gpio_state), $(libmodbus-peer master 5020), $(gpio_state)"
  kill $!
  wait $!
  cat "/$1.log"
}
label=$(basename "$(realpath /sys/bus/gpio/devices/gpiochip0/..)")
try_gpio "gpio by name" gpiochip0 high
try_gpio "gpio by number" 0 low
try_gpio "gpio by path" /dev/gpiochip0 high
try_gpio "gpio by label" "$label" low
try_gpio "old gpio high" gpiochip0 high old-gpio-kernel
try_gpio "old gpio low" gpiochip0 low old-gpio-kernel

# The adapter leaves while something else holds its old name, so it returns as ttyUSB1.
ln -sf /dev/ttyUSB0 /adapter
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
