#include "gateway/app/loader.hpp"

#include <pthread.h>

#include <asio/post.hpp>
#include <system_error>

namespace rtugate {

Expected<Loaded> Loaded::from(Expected<Configuration> configuration) {
  if (!configuration) return configuration.problem();
  auto files = ListenerFiles::load(configuration->settings);
  if (!files) return files.problem();
  auto exported = values::Exported::load(configuration->settings);
  if (!exported) return exported.problem();
  for (const auto& warnings : {files->warnings, exported->warnings})
    std::ranges::copy(warnings, std::back_inserter(configuration->warnings));
  return Loaded{std::move(*configuration), std::move(*files), std::move(*exported)};
}

std::optional<Problem> Loaded::complete(KnownPorts before) {
  if (auto problem = files.open_audit_log(configuration.settings)) return problem;
  ports = std::move(before);
  ports.give_to(configuration.settings.lines, Clock::now());
  return std::nullopt;
}

Loader::Loader(asio::io_context& io, std::string path) : io_(io), path_(std::move(path)) {
  asio::post(thread_, [] { ::pthread_setname_np(::pthread_self(), "loader"); });
}

void Loader::load(KnownPorts ports, Handler handler) {
  asio::post(thread_, [this, ports = std::move(ports), handler = std::move(handler)]() mutable {
    asio::post(io_, [loaded = read(std::move(ports)), handler = std::move(handler)]() mutable {
      handler(std::move(loaded));
    });
  });
}

Expected<Loaded> Loader::read(KnownPorts ports) const try {
  auto loaded = Loaded::from(load_configuration(path_));
  if (const auto problem = loaded ? loaded->complete(std::move(ports)) : std::nullopt)
    return *problem;
  return loaded;
} catch (const std::exception& error) {
  return shortage(error);
}

Problem shortage(const std::exception& error) {
  if (dynamic_cast<const std::bad_alloc*>(&error) != nullptr) return {"there is not enough memory"};
  const auto* system = dynamic_cast<const std::system_error*>(&error);
  const int code = system != nullptr ? system->code().value() : 0;
  if (code == EAGAIN) {
    return {
        "cannot start another thread, and each port needs one; raise the limit on tasks, or on "
        "memory"};
  }
  if (code == EMFILE || code == ENFILE) {
    return {"there are not enough descriptors for the ports; raise the limit on open files"};
  }
  return {error.what()};
}

}  // namespace rtugate
