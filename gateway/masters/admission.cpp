#include "gateway/masters/admission.hpp"

#include <openssl/ssl.h>
#include <sys/resource.h>

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

bool is_from(const MasterRule& rule, const ListenerState& listener, const IpAddress& ip) {
  return rule.applies_at(listener.settings.name) && (!rule.from || contains(*rule.from, ip));
}

std::size_t descriptors_for_masters(const Settings& settings) {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  const auto all = static_cast<std::size_t>(std::min<rlim_t>(limit.rlim_cur, 1 << 24));
  return all - std::min(all / 2, 256 + 8 * (settings.lines.size() + settings.listeners.size()));
}

}  // namespace

Admission::Admission(asio::io_context& io, const Recorders& recorders, FreezeWatch& freezes)
    : services_{io, recorders, freezes, [this](Session& session) {
                  sessions_.erase(&session);
                  finish_stopping();
                }} {}

void Admission::prepare_for_tls() {
  if (!handshakes_) handshakes_.emplace(services_.io);
}

std::optional<Problem> Admission::lockout(const ListenerState& listener,
                                          const TlsContext& next) const {
  if (auto problem = next.lockout_after(*listener.tls)) return problem;
  std::set<unsigned long> issuers;
  for (const auto& [key, session] : sessions_) {
    if (&session->listener() != &listener || !session->is_connected()) continue;
    SSL* const ssl = session->connection().ssl();
    if (!issuers.insert(X509_issuer_name_hash(SSL_get0_peer_certificate(ssl))).second) continue;
    const auto problem = next.lacks_list_for(ssl);
    if (!problem || listener.tls->lacks_list_for(ssl)) continue;
    return Problem{
        fmt::format("listener {}: tls.crl: the master {} would be disconnected, since {}",
                    listener.settings.name, session->master().peer(), problem->message)};
  }
  return std::nullopt;
}

void Admission::apply(const Settings& settings) {
  max_descriptors_ = descriptors_for_masters(settings);
  rules_.clear();
  for (const MasterRule& rule : settings.masters) {
    rules_.push_back(std::make_shared<const MasterRule>(rule));
  }
  for (const auto& session : all_sessions()) reconsider(*session);
}

void Admission::reconsider(Session& session) {
  const Master::Identity& identity = session.master().identity();
  const ListenerState& listener = session.listener();
  const auto rule = rule_for(listener, identity);
  auto problem = listener.tls ? listener.tls->reject(session.connection().ssl()) : std::nullopt;
  if (!rule) problem = Problem{"no rule in \"masters\" matches it any more"};
  session.master().set_rule(problem ? nullptr : rule);
  if (problem && session.is_connected()) {
    reject(identity, rule ? Rejection::tls_failed : Rejection::no_rule, problem->message);
    session.disconnect();
  } else {
    listener.router ? session.proceed() : session.wind_down();
  }
}

void Admission::arrive(const std::shared_ptr<ListenerState>& listener, asio::ip::tcp::socket socket,
                       const asio::ip::tcp::endpoint& peer) {
  const Master::Identity identity{take_id(), ip_of(*peer.data()), peer.port()};
  if (std::ranges::none_of(
          rules_, [&](const auto& rule) { return is_from(*rule, *listener, identity.ip); })) {
    return reject(identity, Rejection::no_rule, "no rule in \"masters\" matches its address");
  }
  if (listener->tls && !handshakes_->has_room_for(identity.ip)) {
    return reject(identity, Rejection::tls_failed, "TLS failed: too many handshakes at once");
  }
  const auto connection = std::make_shared<Connection>(std::move(socket), listener->tls);
  if (!listener->tls) {
    admit(listener, connection, identity);
    return;
  }
  handshakes_->start(connection, identity.ip, [=, this](const auto& problem) {
    if (!admit_secured(listener, connection, identity, problem)) connection->close();
    finish_stopping();
  });
}

bool Admission::admit_secured(const std::shared_ptr<ListenerState>& listener,
                              const std::shared_ptr<Connection>& connection,
                              Master::Identity identity, std::optional<Problem> problem) {
  if (!listener->router) return false;
  // The certificate may have expired since a resumed session began, or been revoked just now.
  if (!problem) problem = listener->tls->reject(connection->ssl());
  if (!problem) {
    const auto role = role_of(connection->ssl());
    if (role) {
      identity.role = *role;
      return admit(listener, connection, identity);
    }
    problem = role.problem();
  }
  reject(identity, Rejection::tls_failed, "TLS failed: " + problem->message);
  return false;
}

bool Admission::admit(const std::shared_ptr<ListenerState>& listener,
                      std::shared_ptr<Connection> connection, const Master::Identity& identity) {
  const auto rule = rule_for(*listener, identity);
  const auto refuse = [&](Rejection reason, std::string_view why) {
    reject(identity, reason, why);
    return false;
  };
  if (!rule) {
    return refuse(Rejection::no_rule,
                  fmt::format("no rule in \"masters\" matches it with {}",
                              identity.role ? "the role \"" + *identity.role + '"' : "no role"));
  }
  if (!make_room(*listener, rule->priority)) {
    return refuse(Rejection::full, "max_connections is reached, and no connection can make room");
  }
  if (services_.descriptors >= max_descriptors_ && !free_descriptor(rule->priority)) {
    return refuse(Rejection::full, "descriptors are short; raise the limit on open files");
  }
  const auto session = std::make_shared<Session>(services_, listener, std::move(connection),
                                                 std::make_shared<Master>(identity, rule));
  sessions_.emplace(session.get(), session);
  session->start();
  return true;
}

bool Admission::make_room(const ListenerState& listener, Priority newcomer) {
  const auto is_full = [&] { return listener.connections >= listener.settings.max_connections; };
  if (is_full()) release_slots_of_closed();
  return limit_closed(listener) && (!is_full() || evict(&listener, newcomer));
}

/// Only a newcomer adds to the connections, so this bounds them. False if too many of those that
/// were dismissed still have writes to be read.
bool Admission::limit_closed(const ListenerState& listener) {
  const std::size_t limit = listener.settings.max_connections;
  std::vector<std::shared_ptr<Session>> oldest;
  for (Session* session : listener.closed) {
    if (oldest.size() + limit >= listener.closed.size()) break;
    oldest.push_back(session->shared_from_this());
  }
  for (const auto& session : oldest) {
    if (session->master().is_gone()) continue;
    reject(session->master().identity(), Rejection::evicted,
           "it has closed its side, and so have too many others; see max_connections");
    session->dismiss();
  }
  return listener.closed.size() <= 2 * limit;
}

bool Admission::free_descriptor(Priority newcomer) {
  release_slots_of_closed();
  const auto found = std::ranges::find_if(sessions_, [](const auto& entry) {
    return entry.second->is_connected() && entry.second->is_deserted();
  });
  if (found == sessions_.end()) return evict(nullptr, newcomer);
  const std::shared_ptr<Session> deserted = found->second;
  reject(deserted->master().identity(), Rejection::evicted,
         "it has closed its side, and descriptors are short");
  deserted->disconnect();
  return true;
}

/// A master that reconnects can be accepted before the close of its old connection has been read.
void Admission::release_slots_of_closed() {
  std::vector<Session*> holders;
  std::vector<const Connection*> connections;
  for (const auto& [key, session] : sessions_) {
    if (!session->holds_slot()) continue;
    holders.push_back(session.get());
    connections.push_back(&session->connection());
  }
  const std::vector<bool> closed = Connection::closed_by_master(connections);
  for (std::size_t index = 0; index < holders.size(); ++index) {
    if (closed[index]) holders[index]->release_slot();
  }
}

bool Admission::evict(const ListenerState* listener, Priority newcomer) {
  const auto rank = [](const Session& one) { return std::tuple(one.is_busy(), one.last_active()); };
  std::shared_ptr<Session> victim;
  for (const auto& [key, session] : sessions_) {
    const bool makes_room = listener == nullptr
                                ? session->is_connected()
                                : session->holds_slot() && &session->listener() == listener;
    if (!makes_room) continue;
    const Priority priority = session->master().priority();
    if (priority > newcomer || (priority == newcomer && session->is_busy())) continue;
    if (!victim || rank(*session) < rank(*victim)) victim = session;
  }
  if (!victim) return false;
  reject(victim->master().identity(), Rejection::evicted,
         "it was idle longest, and makes room for another; see max_connections");
  victim->disconnect();
  return true;
}

void Admission::stop(std::function<void()> done) {
  when_stopped_ = std::move(done);
  if (handshakes_) handshakes_->abort_all();
  for (const auto& session : all_sessions()) session->wind_down();
  finish_stopping();
}

void Admission::finish_stopping() {
  if (!when_stopped_ || !sessions_.empty() || (handshakes_ && !handshakes_->is_idle())) return;
  std::exchange(when_stopped_, nullptr)();
}

void Admission::reject(const Master::Identity& identity, Rejection reason, std::string_view why) {
  services_.recorders.observer.connection_rejected(reason, identity,
                                                   reason == Rejection::evicted ? "" : why);
  // A message for each kind, so that a flood of one does not hide the others.
  const std::string peer = identity.peer();
  if (reason == Rejection::tls_failed) return log::warning("master {} is refused: {}", peer, why);
  if (reason == Rejection::evicted) return log::warning("master {} is closed: {}", peer, why);
  log::warning("master {} is turned away: {}", peer, why);
}

std::shared_ptr<const MasterRule> Admission::rule_for(const ListenerState& listener,
                                                      const Master::Identity& identity) const {
  const auto found = std::ranges::find_if(rules_, [&](const auto& rule) {
    return is_from(*rule, listener, identity.ip) && (!rule->role || rule->role == identity.role);
  });
  return found == rules_.end() ? nullptr : *found;
}

std::vector<std::shared_ptr<Session>> Admission::all_sessions() const {
  std::vector<std::shared_ptr<Session>> all;
  all.reserve(sessions_.size());
  for (const auto& [key, session] : sessions_) all.push_back(session);
  return all;
}

}  // namespace rtugate
