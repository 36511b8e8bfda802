# shellcheck shell=dash
# What a guest with nothing but busybox does first, and the steps that its tests share.
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
ip link set lo up
xargs -r -n 1 </modules | while read -r module; do insmod "/$module.ko"; done

await() {
  for _ in $(seq 600); do
    "$@" && return
    sleep 0.1
  done
}

# Arguments: a port, and more keys for its line.
configure() {
  echo '{"listeners": [{"listen": "127.0.0.1:5020"}], "http": false, "lines": [{"name": "bus",
    "response_timeout_ms": 10000, "serial": "'"$1\", $2}]}" >/c.json
}

# Runs the gateway until its port has opened or failed. Arguments: the command for the program.
start() {
  : >/log
  "$@" run --config /c.json 2>>/log &
  gateway=$!
  await grep -qE 'opened|error' /log
  await grep -q listening /log
}

stop() {
  kill "$gateway"
  wait "$gateway"
  cat /log
}

# Prints the reply's PDU. Arguments: the unit, and another address than loopback.
read_register() {
  printf '%b' "\0\01\0\0\0\06\0$(printf %o "$1")\03\0\0\0\01" | nc "${2:-127.0.0.1}" 5020 |
    od -An -tx1 -j 7 | xargs
}

# Prints the configuration's direction and its devices' addresses, or why there is none.
scan() {
  rtugate scan --baud 9600 "$@" >/found 2>/log || tail -n 1 /log
  tr -d ' \n' </found | grep -oE '"direction":[^}]*}|"address":[0-9]+' | xargs
}
