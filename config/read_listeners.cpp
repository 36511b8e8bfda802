#include <fmt/core.h>

#include <algorithm>

#include "config/sections.hpp"

namespace rtugate {
namespace {

TlsSettings read_tls(const Node& node, const Loading& loading) {
  const Object object(node, {"certificate", "key", "client_ca", "crl"});
  const auto crl = object["crl"];
  return {read_path(object.required("certificate"), loading),
          read_path(object.required("key"), loading),
          read_path(object.required("client_ca"), loading), crl ? read_path(*crl, loading) : ""};
}

void read_socket(const Object& object, ListenerSettings& listener, const Loading& loading) {
  object.forbid({"baud", "format", "direction", "echo"}, R"(it goes with "serial" or "pty" only)");
  listener.listen = read_listen(object.required("listen"));
  listener.name = to_string(listener.listen);
  if (auto n = object["max_connections"]) listener.max_connections = n->integer(1, 1'000'000);
  if (auto n = object["idle_timeout_s"]) {
    listener.idle_timeout = 1000 * read_milliseconds(*n, 0, 7 * 86'400);
  }
  if (auto n = object["framing"])
    listener.framing = read_word<Framing>(*n, {"rtu", "ascii", "mbap"});
  if (listener.framing == Framing::ascii)
    object.forbid({"framing"}, R"("listen" takes "mbap" or "rtu")");
  if (auto n = object["tls"]) listener.tls = read_tls(*n, loading);
}

void read_serial_port(const Object& object, const Node& path, ListenerSettings& listener,
                      const Loading& loading) {
  object.forbid({"max_connections", "idle_timeout_s", "tls"}, R"(it goes with "listen" only)");
  if (!object["routes"]) {
    object.fail(
        R"(it needs "routes" of its own, since it answers for each unit that has one, as in )"
        R"([{"units": 1, "line": "NAME"}])");
  }
  LineSettings& port = listener.port.emplace();
  listener.name = port.transport.path = read_path(path, loading);
  if (object["pty"]) {
    port.transport.kind = Transport::Kind::pty;
    object.forbid({"direction"}, R"(it goes with "serial" only)");
    port.echo = Echo::no;
  }
  read_framing(object, true, port);
  listener.framing = port.framing;
  read_wire(object, port.framing, port.defaults.wire);
  if (auto n = object["direction"]) port.direction = read_direction(*n);
  if (auto n = object["echo"]) port.echo = read_echo(*n);
}

void check_port_is_free(const Node& node, const ListenerSettings& listener,
                        const Settings& settings) {
  const auto has_it = [&](const ListenerSettings& other) {
    if (other.port.has_value() != listener.port.has_value()) return false;
    return other.port ? port_key(*other.port) == port_key(*listener.port)
                      : collide(other.listen, listener.listen);
  };
  if (std::ranges::any_of(settings.listeners, has_it)) {
    node.fail("an earlier listener has this port; choose another");
  }
  for (const LineSettings& line : settings.lines) {
    if (!listener.port || port_key(line) != port_key(*listener.port)) continue;
    node.fail(
        fmt::format(R"(the line "{}" has this port; a listener needs one of its own)", line.name));
  }
}

}  // namespace

ListenerSettings read_listener(const Node& node, const Settings& so_far,
                               const std::function<std::vector<RouteSettings>()>& shared_routes,
                               const Loading& loading) {
  const Object object(
      node, {"name", "listen", "serial", "pty", "routes", "max_connections", "idle_timeout_s",
             "framing", "lengths", "tls", "baud", "format", "direction", "echo"});
  Keys given{"listen", "serial", "pty"};
  std::erase_if(given, [&](std::string_view key) { return !object[key]; });
  if (given.size() != 1) {
    object.fail(R"(expected either "listen" with an endpoint, or "serial" or "pty" with a path)");
  }
  const Node place = object.required(given.front());
  ListenerSettings listener;
  given.front() == "listen" ? read_socket(object, listener, loading)
                            : read_serial_port(object, place, listener, loading);
  listener.lengths = read_lengths(object, listener.framing);
  check_port_is_free(place, listener, so_far);

  if (auto n = object["name"]) listener.name = n->text(max_name_bytes);
  if (std::ranges::count(so_far.listeners, listener.name, &ListenerSettings::name) > 0) {
    object["name"].value_or(place).fail("an earlier listener has this name; choose another");
  }
  if (listener.port) listener.port->name = listener.name;
  const auto routes = object["routes"];
  listener.routes = routes ? read_routes(*routes, so_far.lines) : shared_routes();
  return listener;
}

}  // namespace rtugate
