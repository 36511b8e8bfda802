#!/bin/busybox sh
# shellcheck shell=dash source=tests/guest/prelude.sh
# The only process tree of the PC. qemu.py says how its ports are wired.
. /prelude.sh
mount -t debugfs debug /sys/kernel/debug
mount -t configfs config /sys/kernel/config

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
start_device() {
  libmodbus-peer device "/dev/$1" 9600 >"/$1.device" &
  await grep -q ready "/$1.device"
}
start_device ttyS3

# A serial master on one real port reaches the device on another. The low rate allows for the pauses
# of a slow guest.
echo '{"listeners": [{"serial": "/dev/ttyS1", "baud": 300, "format": "8N1",
    "direction": {"control": "rts"}, "routes": [{"units": 1, "line": "bus"}]}],
  "masters": [{"answer_within_ms": 20000}], "http": false, "lines": [{"name": "bus",
    "serial": "/dev/ttyUSB0", "baud": 9600, "response_timeout_ms": 10000}]}' >/c.json
start rtugate
await grep -q opened /log
echo "serial master: $(libmodbus-peer master /dev/ttyS2 300)"
refusal "listener's port" rtugate run --serial /dev/ttyS1 --listen 127.0.0.1:5021 --http 127.0.0.1:9503
stop

start_device ttyS2
uart_device=$!
try_port 16550 /dev/ttyS1
try_port ftdi /dev/ttyUSB0
cp -a /dev/ttyS1 /dev/modbus # as a container's runtime would
try_port renamed /dev/modbus

scanner="rtugate scan --addresses 1 --baud 9600 --timeout-ms 10000 --serial"
echo "scan: $($scanner /dev/ttyS1 2>&1 | grep -o 'found address.*')"
echo "scan in use: $($scanner /dev/ttyS2 2>&1)"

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
  start "${4:-env}" rtugate
  echo "$1: $(gpio_state), $(libmodbus-peer master 5020), $(gpio_state)"
  stop
}
label=$(basename "$(realpath /sys/bus/gpio/devices/gpiochip0/..)")
try_gpio "gpio by name" gpiochip0 high
try_gpio "gpio by number" 0 low
try_gpio "gpio by path" /dev/gpiochip0 high
try_gpio "gpio by label" "$label" low
try_gpio "old gpio high" gpiochip0 high old-gpio-kernel
try_gpio "old gpio low" gpiochip0 low old-gpio-kernel

# Root changes the rate of the open port. The listener's address comes after the start.
configure /dev/ttyS1 '"baud": 9600, "echo": false'
sed -i 's/"listeners": \[/&{"listen": "192.0.2.1:5020"}, /' /c.json
start rtugate
stty -F /dev/ttyS1 1200
echo "changed rate: $(libmodbus-peer master 5020), at $(stty -F /dev/ttyS1 speed)"
ip address add 192.0.2.1/32 dev lo
echo "later address: $(read_register 1 192.0.2.1 | cut -c 1-5), $(grep -o 'does not have.*yet' /log)"
stop

configure /dev/ttyS1 '"framing": "ascii"'
start rtugate
echo "ascii settings: $(stty -a -F /dev/ttyS1 | xargs)"
stop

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
wait $gateway
cat /unplug.log

echo 'user:x:1000:1000::/:/bin/sh' >/etc/passwd
printf '%s\n' tty:x:5: plugdev:x:46: >/etc/group
run="exec /bin/rtugate run --serial /dev/ttyS1 --http 127.0.0.1:9504 --listen 127.0.0.1"
refusal "port 502" su user -c "$run:502"
refusal permission su user -c "$run:5022"
as_user() { exec su user -c "exec $*"; }

# Arguments: a name for the result, a node, its group, and its mode.
deny() {
  chgrp "$3" "$2"
  chmod "$4" "$2"
  start as_user rtugate
  echo "$1: $(grep error /log)"
  stop
}
configure /dev/ttyS1 '"direction": {"control": "gpio", "chip": "gpiochip0", "line": 5}'
deny plugdev /dev/ttyS1 plugdev 660
deny "nameless group" /dev/ttyS1 987 660
deny "login prompt" /dev/ttyS1 tty 620
deny "group tty" /dev/ttyS1 tty 660
deny "gpio permission" /dev/ttyS1 1000 660

# Root holds the port as mbusd does, without a lock. Arguments: a name for the results, and a port.
try_held() {
  chmod 666 "$2"
  configure "$2" '"baud": 9600, "echo": false'
  sh -c "exec 0<$2; stty 1200; : >/held; exec sleep 600" &
  holder=$!
  await rm /held 2>/dev/null
  start as_user rtugate
  echo "$1 held: $(grep error /log), at $(stty -F "$2" speed)"
  kill $holder
  await grep -q opened /log
  echo "$1 released: $(libmodbus-peer master 5020)"
  stop
}
try_held 16550 /dev/ttyS1
try_held ftdi /dev/ttyUSB1

# Two lines start at once, each on its own node of one port.
chmod 666 /dev/modbus
both=0
for _ in 1 2 3 4; do
  echo '{"listeners": [{"listen": "127.0.0.1:5020"}], "http": false,
    "routes": [{"units": 1, "line": "a"}, {"units": 2, "line": "b"}],
    "lines": [{"name": "a", "serial": "/dev/ttyS1"}, {"name": "b", "serial": "/dev/modbus"}]}' >/c.json
  start as_user rtugate
  await grep -q 'line a.* \(opened\|down\)' /log
  await grep -q 'line b.* \(opened\|down\)' /log
  [ "$(grep -c opened /log)" -lt 2 ] || both=$((both + 1))
  stop
done
echo "two nodes: both opened $both times"

# The guest plays a USB adapter itself, whose far end is descriptor 4. Arguments: its two ids.
gadget=/sys/kernel/config/usb_gadget/adapter
plug_gadget() {
  echo "$1" >$gadget/idVendor
  echo "$2" >$gadget/idProduct
  echo dummy_udc.0 >$gadget/UDC
  await test -e /dev/ttyUSB0
  exec 4<>/dev/ttyGS0
  stty raw -echo <&4
}
unplug_gadget() {
  exec 4<&-
  echo >$gadget/UDC
  await test ! -e /dev/ttyUSB0
}
dmesg -n 1 # it refuses every control request, and the drivers complain of each
exec 3<&-
await test ! -e /dev/ttyUSB0
mkdir -p $gadget/functions/gser.0 $gadget/configs/only.1
ln -s $gadget/functions/gser.0 $gadget/configs/only.1
echo 0x0600 >$gadget/bcdDevice
reply='\01\03\02\03\0350\0270\0372'

# An FTDI's packet starts with its status, here a framing error. A stray byte precedes the reply.
plug_gadget 0x0403 0x6001
configure /dev/ttyUSB0 '"baud": 9600, "echo": false, "error_retries": 0'
start rtugate
{ head -c 8 >/dev/null && printf '%b' "\01\0150\0377$reply"; } <&4 >&4 &
echo "glitch: $(read_register 1)"
stop
unplug_gadget

# This driver has only 9600 8N1, and no modem lines.
echo '0525 a4a6' >/sys/bus/usb-serial/drivers/generic/new_id
plug_gadget 0x0525 0xa4a6
{ head -c 8 >/dev/null && printf '%b' "$reply"; } <&4 >&4 &
echo "no parity: $(scan --serial /dev/ttyUSB0 --addresses 1 --timeout-ms 10000)"
echo "no parity remark: $(grep skipped /log)"
echo "no format: $(scan --serial /dev/ttyUSB0 --format 8E1,8O1)"
unplug_gadget

# A value is kept for 8 s, and the machine sleeps for longer. qemu's USB adapter does not survive that.
configure /dev/ttyS1 '"baud": 9600, "echo": false, "cache_ms": 8000'
start rtugate
bytes_sent() { sed -n 's/^1:.* tx:\([0-9]*\).*/\1/p' /proc/tty/driver/serial; }
read_register 1
before=$(bytes_sent)
read_register 1
echo "sent before a suspend: $(($(bytes_sent) - before))"
echo +11 >/sys/class/rtc/rtc0/wakealarm
echo mem >/sys/power/state
read_register 1
echo "sent after a suspend: $(($(bytes_sent) - before))"
stop

# A device behind a transceiver that receives only while RTS is set, and so has a low polarity.
kill "$uart_device"
exec 4<>/dev/ttyS2
stty raw -echo min 1 time 0 <&4
has_rts() { grep -q '^1:.*RTS' /proc/tty/driver/serial; }
while head -c 8 >/dev/null; do
  sleep 1
  ! has_rts || printf '%b' "$reply"
done <&4 >&4 &
echo "polarity: $(scan --serial /dev/ttyS1 --addresses 1 --format 8N1 --timeout-ms 3000 --direction rts)"
echo "at rest: $(has_rts && echo receiving)"
kill $!
rtugate scan --serial /dev/ttyS1 --addresses 2 --baud 1000000,9600 --format 8N1 --direction rts >/found
echo "no device: $(has_rts && echo receiving), $(grep -o '"baud": [0-9]*' /found)"
poweroff -f
