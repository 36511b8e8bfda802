#!/bin/bash
# Runs in the guest, as a service, once Debian has booted.
config=/etc/rtugate/rtugate.json

await() {
  local limit=$((SECONDS + 60))
  until "$@" >/output 2>&1; do
    if ((SECONDS > limit)); then
      { echo "waited in vain for: $*" && cat /output && journalctl -u rtugate -o cat; } >&2
      poweroff -ff
    fi
    sleep 0.5
  done
}
property() { systemctl show --value --property "$1" rtugate; }
state() { echo "$(property ActiveState) $(property UnitFileState)"; }
poll() { mbpoll -a "$1" -0 -r 0 -o 10 -1 127.0.0.1 "${@:2}"; }
register() {
  await poll "$1"
  poll "$1" | sed -n 's/^\[0\]:\s*//p'
}
reload_has_failed() {
  { printf 'GET /metrics HTTP/1.0\r\n\r\n' >&0 && cat; } <>/dev/tcp/127.0.0.1/9502 |
    grep '^rtugate_config_last_reload_successful 0'
}
has_logged() { journalctl -u rtugate -o cat | grep -m 1 "$1"; }
is_replaced() { [[ $(property MainPID) != "$1" && $(property SubState) == running ]]; }
signal() {
  pid=$(property MainPID)
  kill "-$1" "$pid"
  await is_replaced "$pid"
}

/libmodbus-peer device /dev/ttyS2 9600 &
/libmodbus-peer device /dev/ttyS3 9600 &

systemd-socket-activate --listen 502 true &
await grep -q :01F6 /proc/net/tcp6
dpkg --install /first.deb
echo "beside another: $(state)"
kill $!
dpkg --purge rtugate

dpkg --install /first.deb
echo "installed: $(state)"
echo "open ports: $(find "/proc/$(property MainPID)/fd" -lname '/dev/tty*' | wc -l)"
echo "identity: $(stat -c %U "/proc/$(property MainPID)")"
for group in dialout plugdev gpio; do
  grep -qE "^Groups:.*\b$(getent group $group | cut -d: -f3)\b" "/proc/$(property MainPID)/status"
  echo "in $group: $?"
done
echo "notice: $(journalctl -u rtugate -o cat | grep -m 1 anyone)"
echo "score: $(systemd-analyze security --no-pager rtugate | grep -oE 'rtugate.service: [0-9.]+')"

adapter=/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A1B2C3-if00-port0
# An emulated wire takes no time, so its answer to a write would pass for an echo.
emulated='"baud": 9600, "echo": false, "response_timeout_ms": 5000'
cat >$config <<END
{"audit_log": "/var/log/rtugate/audit.jsonl",
 "listeners": [{"listen": ":502"},
               {"pty": "/run/rtugate/virtual", "routes": [{"units": 9, "line": "uart", "address": 1}]}],
 "masters": [{"answer_within_ms": 20000}],
 "lines": [{"name": "uart", "serial": "/dev/ttyS1", $emulated},
           {"name": "usb", "serial": "$adapter", $emulated},
           {"name": "chain", "tcp": "localhost:502", "framing": "mbap", "response_timeout_ms": 9000}],
 "routes": [{"units": 1, "line": "uart"}, {"units": 2, "line": "usb", "address": 1},
            {"units": 3, "line": "chain", "address": 1}]}
END
pid=$(property MainPID)
(exec </dev/ttyS1 && exec sleep 600) & # as mbusd would, as root and without a lock
systemctl reload rtugate
await has_logged 'ttyS1: it is in use'
echo "held: $(</output)"
kill $!
await poll 1 4321
echo "configured: $(register 1)"
poll_virtual() {
  setpriv --reuid nobody --regid "$1" --clear-groups \
    mbpoll -m rtu -P none -a 9 -0 -r 0 -o 10 -1 /run/rtugate/virtual 2>&1 |
    grep -oE '4321|Permission denied'
}
await poll_virtual rtugate
echo "virtual port: $(</output), for others $(poll_virtual nogroup)"
echo "by host name: $(register 3)"
await grep -q 4321 /var/log/rtugate/audit.jsonl
echo "audit: $(grep -o 'values.*4321]' /var/log/rtugate/audit.jsonl | tail -n 1)"
logrotate --force /etc/logrotate.d/rtugate
await poll 1 4321
await grep -q 4321 /var/log/rtugate/audit.jsonl
echo "rotated: $(grep -al 4321 /var/log/rtugate/* | xargs -n 1 basename | xargs)"

sed -i 's/"units": 1,/"units": "1", "address": 1,/; s/"units": 3/"units": 4/' $config
systemctl reload rtugate
echo "reloaded: $(register 4)"
cp $config /edited.json
ln -s /dev/ttyS1 /tmp/port
sed -i "s#$adapter#/tmp/port#; s#/run/rtugate/virtual#/tmp/virtual#" $config
systemctl reload rtugate
await has_logged '/tmp/port: it does'
echo "port in tmp: $(</output)"
await has_logged '/tmp/virtual: the service'
echo "link in tmp: $(</output)"
cp /edited.json $config
systemctl reload rtugate
echo '{"lines": [' >$config
systemctl reload rtugate
echo "bad reload: $? $(register 1)"
await reload_has_failed
cp /edited.json $config
echo "same process: $(($(property MainPID) == pid))"

# The drivers come only now, as they do when the first adapter is plugged in.
echo 'KERNEL=="ttyUSB*", GROUP="plugdev", MODE="0660"' >/etc/udev/rules.d/99-plugdev.rules
udevadm control --reload
for module in $(</modules); do insmod "/$module.ko"; done
await poll 2 1234
echo "plugged in later: $(register 2)"
echo "group of the adapter: $(stat -L -c %G $adapter)"
echo "ports: $(rtugate ports | xargs)"

for _ in $(seq 7); do signal KILL; done
echo "killed: $(register 1) after $(property NRestarts) restarts"

mkdir /run/systemd/system/rtugate.service.d
printf '[Service]\nWatchdogSec=10\n' >/run/systemd/system/rtugate.service.d/impatient.conf
systemctl daemon-reload
systemctl restart rtugate
pid=$(property MainPID)
sleep 15
echo "fed: $(($(property MainPID) == pid))"
signal STOP
echo "frozen: $(register 1) after $(journalctl -u rtugate | grep -c 'Watchdog timeout') timeout"
rm -r /run/systemd/system/rtugate.service.d

pid=$(property MainPID)
dpkg --install /second.deb
await is_replaced "$pid"
echo "upgraded: $(register 1) $(state), new process $(($(property MainPID) != pid))"
echo "kept: $(cmp $config /edited.json && dpkg-query --show rtugate | xargs)"

dpkg --remove rtugate
echo "removed: $(property ActiveState) $(ls $config)"
echo "last event: $(tail -n 1 /var/lib/rtugate/events.jsonl | grep -o '"kind":"[a-z]*"')"
dpkg --purge rtugate
echo "events after purge: $(find /var/lib -name events.jsonl | wc -l)"
echo "purged: $(find /etc -name 'rtugate*' | wc -l)"
journalctl -u rtugate --no-pager -o cat | tail -n 60
