#include "gateway/masters/front_end.hpp"

#include <algorithm>

#include "common/base/log.hpp"
#include "gateway/core/access.hpp"
#include "gateway/masters/acceptor.hpp"
#include "gateway/masters/admission.hpp"
#include "gateway/masters/serial/serial_masters.hpp"

namespace rtugate {
namespace {

struct Listener {
  std::shared_ptr<Acceptor> acceptor;
  std::shared_ptr<ListenerState> state;
};

/// What `prepare` has got.
struct Prepared {
  std::vector<Listener> listeners;
  std::shared_ptr<AuditLog> audit_log;
  SerialMasters::Threads threads;
};

}  // namespace

struct FrontEnd::State {
  asio::io_context& io;
  Recorders recorders;
  FreezeWatch& freezes;
  /// At boot an address may be still to come. In a reload it is more likely mistyped.
  bool is_starting = true;
  /// Those for TCP.
  std::vector<Listener> listeners;
  Admission admission{io, recorders, freezes};
  SerialMasters serial_masters{io, recorders, [this] { return admission.take_id(); }};

  const Listener* at(const Endpoint& endpoint) const {
    const auto found = std::ranges::find(
        listeners, endpoint, [](const Listener& one) { return one.state->settings.listen; });
    return found == listeners.end() ? nullptr : &*found;
  }

  Expected<std::shared_ptr<Acceptor>> acceptor_for(const Endpoint& endpoint, const Settings& all) {
    if (const Listener* present = at(endpoint)) return present->acceptor;
    std::vector<Acceptor*> replaced;
    for (const Listener& listener : listeners) {
      const Endpoint& old = listener.state->settings.listen;
      const bool stays = std::ranges::any_of(
          all.listeners, [&](const auto& next) { return !next.port && next.listen == old; });
      if (old.port == endpoint.port && !stays) replaced.push_back(listener.acceptor.get());
    }
    return Acceptor::bind(io, endpoint, replaced, is_starting);
  }

  /// Connections stay with a listener that goes on speaking their protocol.
  void carry_over(Listener& next) {
    const ListenerSettings& settings = next.state->settings;
    const Listener* present = at(settings.listen);
    if (present == nullptr) return start(next);
    ListenerState& state = *present->state;
    if (state.settings.framing != settings.framing || !state.tls != !next.state->tls) return;
    state.settings = settings;
    state.tls = next.state->tls;
    next.state = present->state;
  }

  void start(const Listener& listener) {
    const ListenerSettings& settings = listener.state->settings;
    log::info("listening on {} for {}{}", to_string(settings.listen),
              settings.framing == Framing::rtu ? "RTU over TCP" : "Modbus TCP",
              settings.tls ? " with TLS" : "");
    listener.acceptor->start(
        [this, endpoint = settings.listen](asio::ip::tcp::socket socket, const auto& peer) {
          admission.arrive(at(endpoint)->state, std::move(socket), peer);
        },
        [this] { admission.free_descriptor(Priority::normal); });
  }

  void replace_listeners(std::vector<Listener> next) {
    for (const Listener& old : listeners) {
      old.state->router.reset();
      if (std::ranges::count(next, old.acceptor, &Listener::acceptor) == 0) old.acceptor->close();
    }
    listeners = std::move(next);
  }

  void commit(const Settings& settings, Prepared next, const LineDirectory& lines) {
    is_starting = false;
    for (Listener& listener : next.listeners) carry_over(listener);
    replace_listeners(std::move(next.listeners));
    std::vector<CertificateExpiry> expiries;
    for (const Listener& listener : listeners) {
      ListenerState& state = *listener.state;
      state.router.emplace(state.settings.routes, lines);
      if (state.tls) std::ranges::copy(state.tls->expiries(), std::back_inserter(expiries));
      if (is_open_to_all_writers(state.settings, settings.masters)) {
        log::warning("anyone who can reach {} may write to the devices; \"masters\" limits that",
                     to_string(state.settings.listen));
      }
    }
    recorders.observer.certificates_loaded(expiries);
    recorders.audit_log = std::move(next.audit_log);
    admission.apply(settings);
    serial_masters.apply(settings, lines, std::move(next.threads));
  }
};

FrontEnd::FrontEnd(asio::io_context& io, NetworkObserver& observer, FreezeWatch& freezes)
    : state_(new State{io, {observer}, freezes}) {}

FrontEnd::~FrontEnd() { state_->replace_listeners({}); }

Expected<FrontEnd::Commit> FrontEnd::prepare(const Settings& settings, ListenerFiles files) {
  Prepared next;
  for (std::size_t index = 0; index < settings.listeners.size(); ++index) {
    const ListenerSettings& listener = settings.listeners[index];
    if (listener.port) continue;  // like a line's port, it may come later
    const std::shared_ptr<TlsContext>& tls = files.tls[index];
    if (tls) state_->admission.prepare_for_tls();
    if (const Listener* present = state_->at(listener.listen);
        tls && present != nullptr && present->state->tls) {
      if (auto problem = state_->admission.lockout(*present->state, *tls)) return *problem;
    }
    const auto acceptor = state_->acceptor_for(listener.listen, settings);
    if (!acceptor) return acceptor.problem();
    next.listeners.push_back(
        {*acceptor, std::make_shared<ListenerState>(ListenerState{listener, tls})});
  }
  next.threads = state_->serial_masters.prepare(settings);
  if (files.audit_log) {
    next.audit_log = std::make_shared<AuditLog>(state_->io, std::move(files.audit_log),
                                                settings.audit_log, state_->recorders.observer);
  }
  return Commit([this, &settings, next](const LineDirectory& lines) {
    state_->commit(settings, next, lines);
  });
}

void FrontEnd::stand_in(Time now) { state_->serial_masters.stand_in(now, state_->freezes.ended()); }

void FrontEnd::stop(std::function<void()> done) {
  state_->replace_listeners({});
  const auto part_stopped = [this, done = std::move(done), parts = std::make_shared<int>(2)] {
    if (--*parts > 0) return;
    if (const auto& audit_log = state_->recorders.audit_log) audit_log->flush();
    done();
  };
  state_->admission.stop(part_stopped);
  state_->serial_masters.stop(part_stopped);
}

bool FrontEnd::check_progress(Duration patience) {
  return state_->serial_masters.check_progress(patience);
}

}  // namespace rtugate
