#include "gateway/masters/listener_files.hpp"

#include "gateway/masters/tls_context.hpp"
#include "gateway/ports/virtual_port.hpp"

namespace rtugate {

Expected<ListenerFiles> ListenerFiles::load(const Settings& settings) {
  ListenerFiles files;
  for (const ListenerSettings& listener : settings.listeners) {
    if (auto problem =
            listener.is_pty ? VirtualPort::check_place(listener.port->serial) : std::nullopt) {
      return *problem;
    }
    std::shared_ptr<TlsContext>& context = files.tls.emplace_back();
    if (!listener.tls) continue;
    const auto loaded = TlsContext::load(*listener.tls, listener.name);
    if (!loaded) return loaded.problem();
    context = *loaded;
    if (const auto flaw = context->flaw()) files.warnings.push_back(flaw->message);
  }
  return files;
}

}  // namespace rtugate
