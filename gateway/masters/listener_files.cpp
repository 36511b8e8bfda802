#include "gateway/masters/listener_files.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "gateway/masters/audit_log.hpp"
#include "gateway/masters/tls_context.hpp"
#include "gateway/ports/private_tmp.hpp"
#include "gateway/ports/virtual_port.hpp"

namespace rtugate {
namespace {

bool own_group_may_read(const std::string& path) {
  struct stat file{};
  return ::stat(path.c_str(), &file) == 0 && file.st_gid == ::getegid() &&
         (file.st_mode & S_IRGRP) != 0;
}

}  // namespace

Expected<ListenerFiles> ListenerFiles::load(const Settings& settings) {
  ListenerFiles files;
  const auto warn_if_hidden = [&](const std::string& path) {
    if (const auto hint = private_tmp_hint(path))
      files.warnings.push_back(fmt::format("{}: {}", path, *hint));
  };
  warn_if_hidden(settings.audit_log);
  const bool has_virtual_port =
      std::ranges::any_of(settings.listeners, &ListenerSettings::has_virtual_port);
  for (const ListenerSettings& listener : settings.listeners) {
    if (listener.has_virtual_port()) {
      if (auto problem = VirtualPort::check_place(listener.port->transport.path)) return *problem;
      warn_if_hidden(listener.port->transport.path);
    }
    std::shared_ptr<TlsContext>& context = files.tls.emplace_back();
    if (!listener.tls) continue;
    const auto loaded = TlsContext::load(*listener.tls, listener.name);
    if (!loaded) return loaded.problem();
    context = *loaded;
    std::ranges::copy(context->warnings(), std::back_inserter(files.warnings));
    if (has_virtual_port && own_group_may_read(listener.tls->key)) {
      files.warnings.push_back(
          fmt::format("whoever may open a virtual port can read the key {}, "
                      "since both have the gateway's group; "
                      "give the key to the gateway's user, with mode 400",
                      listener.tls->key));
    }
  }
  return files;
}

std::optional<Problem> ListenerFiles::open_audit_log(const Settings& settings) {
  if (settings.audit_log.empty()) return std::nullopt;
  auto file = AuditLog::open_file(settings.audit_log);
  if (!file) return file.problem();
  audit_log = std::move(*file);
  return std::nullopt;
}

}  // namespace rtugate
