#include <fmt/core.h>

#include <map>
#include <set>

#include "config/limits.hpp"
#include "config/sections.hpp"

namespace rtugate {
namespace {

/// The one key that names the line's port.
std::string_view port_kind(const Object& object) {
  Keys given{"serial", "tcp", "udp"};
  std::erase_if(given, [&](std::string_view key) { return !object[key]; });
  if (given.size() != 1) {
    object.fail(
        R"(expected either "serial" with a path or "tcp" with host:port, or "udp" likewise)");
  }
  return given.front();
}

void read_port(const Object& object, LineSettings& line, const Loading& loading) {
  const std::string_view kind = port_kind(object);
  const Node port = object.required(kind);
  read_framing(object, kind == "serial", line);
  if (kind == "serial") {
    line.transport = Transport::serial(read_path(port, loading));
    if (auto n = object["direction"]) line.direction = read_direction(*n);
  } else {
    line.transport = (kind == "udp" ? Transport::udp : Transport::tcp)(read_endpoint(port));
    if (line.transport.far_end.host.empty()) port.fail("expected a host before the colon");
    object.forbid({"direction"}, R"(it goes with "serial" only)");
  }
  if (!line.transport.has_connections()) {
    object.forbid({"connect_timeout_ms", "pause_after_connect_ms"}, R"(it goes with "tcp" only)");
  }
  if (auto n = object["connect_timeout_ms"])
    line.connect_timeout = read_milliseconds(*n, 1, minute_ms);
  if (auto n = object["pause_after_connect_ms"]) {
    line.pause_after_connect = read_milliseconds(*n, 0, minute_ms);
  }
}

LineSettings read_line(const Object& object, Loading& loading) {
  LineSettings line{.name = object.required("name").text(max_name_bytes)};
  read_port(object, line, loading);
  if (auto n = object["transaction_ids"]) {
    line.transaction_ids = read_word<TransactionIds>(*n, {"checked", "ignored"});
  }
  line.lengths = read_lengths(object, line.framing);
  if (auto n = object["broadcast"]) line.broadcast = n->boolean();
  if (line.framing == Framing::mbap) {
    object.forbid({"echo", "broadcast_pause_ms"}, "a Modbus TCP device has no use for it");
    if (line.broadcast) object.forbid({"broadcast"}, "address 0 is no broadcast in Modbus TCP");
    line.broadcast = false;
  } else {
    object.forbid({"transaction_ids"}, R"(it goes with "framing": "mbap" only)");
  }
  if (auto n = object["echo"]) line.echo = read_echo(*n);
  if (auto n = object["listen_only"]) line.listen_only = n->boolean();
  if (line.listen_only && (line.framing == Framing::mbap || line.transport.has_datagrams())) {
    object.forbid({"listen_only"},
                  R"(it needs a bus to overhear: "serial", or "tcp" with a serial framing)");
  }
  if (auto n = object["overheard_writes"]) {
    line.overheard_writes = read_word<OverheardWrites>(*n, {"forget", "apply"});
    if (!line.listen_only) n->fail(R"(it goes with "listen_only": true only)");
  }
  if (auto n = object["queue_timeout_ms"])
    line.queue_timeout = read_milliseconds(*n, 1, max_queue_timeout_ms);
  if (auto n = object["max_queue"]) line.max_queue = n->integer(1, 65536);
  if (auto n = object["broadcast_pause_ms"])
    line.broadcast_pause = read_milliseconds(*n, 0, minute_ms);
  if (auto n = object["pause_after_timeout_ms"]) {
    line.pause_after_timeout = read_milliseconds(*n, 0, minute_ms);
  }
  read_device_keys(object, line, line.defaults, loading);
  if (auto n = object["devices"]) read_devices(*n, line, loading);
  if (line.listen_only && line.defaults.cache == Duration{}) {
    object.required("listen_only")
        .fail(R"(it needs "cache_ms" above 0, the greatest age of an overheard value)");
  }
  return line;
}

}  // namespace

std::vector<LineSettings> read_lines(const Node& node, Loading& loading) {
  std::vector<LineSettings> lines;
  std::set<std::string> names;
  std::map<std::string, std::string> name_by_port;
  for (const Node& entry : node.list(0, 256)) {
    const Object object(
        entry, with_device_keys({"name", "serial", "tcp", "udp", "framing", "transaction_ids",
                                 "lengths", "direction", "echo", "listen_only", "overheard_writes",
                                 "queue_timeout_ms", "max_queue", "broadcast", "broadcast_pause_ms",
                                 "pause_after_timeout_ms", "connect_timeout_ms",
                                 "pause_after_connect_ms", "devices"}));
    LineSettings line = read_line(object, loading);
    if (!names.insert(line.name).second) {
      object.required("name").fail("an earlier line has this name; choose another");
    }
    if (const auto [owner, is_new] = name_by_port.emplace(port_key(line), line.name); !is_new) {
      object.required(line.transport.key())
          .fail(fmt::format(R"(the line "{}" has this port; make them one line, with "devices")",
                            owner->second));
    }
    lines.push_back(std::move(line));
  }
  return lines;
}

}  // namespace rtugate
