# Put the configuration into config/rtugate.json, and name the adapter there as
# /host/dev/serial/by-id/YOUR-ADAPTER. See docs/containers.md.
services:
  rtugate:
    image: rtugate
    pull_policy: never
    restart: always # with unless-stopped, a reload would keep it from starting after a reboot
    ports:
      - "0.0.0.0:502:502"
      - "127.0.0.1:9502:9502"
    volumes:
      - ./config:/etc/rtugate:ro
      - /dev:/host/dev:ro # the whole folder, since an adapter that returns is a new file in it
    device_cgroup_rules: # the devices that may be opened
      - "c 188:* rw" # ttyUSB
      - "c 166:* rw" # ttyACM
    group_add:
      - "20" # the group of the port: stat -Lc %g /dev/serial/by-id/YOUR-ADAPTER
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 502
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
