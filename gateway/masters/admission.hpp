#pragma once

#include <memory>
#include <unordered_map>
#include <vector>

#include "gateway/masters/handshakes.hpp"
#include "gateway/masters/session.hpp"

namespace rtugate {

/// Decides who is let in and who makes room, and keeps the sessions.
class Admission {
 public:
  Admission(asio::io_context& io, const Recorders& recorders, FreezeWatch& freezes);

  /// Before the first listener with TLS is started. Throws if a thread cannot be had.
  void prepare_for_tls();
  /// Why these files must not replace those of a listener with TLS.
  std::optional<Problem> lockout(const ListenerState& listener, const TlsContext& next) const;
  /// Call it after the listeners have been changed. It applies to open connections too.
  void apply(const Settings& settings);
  /// Numbers the masters of all kinds.
  std::uint64_t take_id() { return next_id_++; }
  void arrive(const std::shared_ptr<ListenerState>& listener, asio::ip::tcp::socket socket,
              const asio::ip::tcp::endpoint& peer);
  /// Closes a connection, on any listener, for a newcomer of this priority; false if none can go.
  bool free_descriptor(Priority newcomer);
  /// Call it after the listeners have been closed.
  void stop(std::function<void()> done);

 private:
  // These two give whether it was let in.
  bool admit_secured(const std::shared_ptr<ListenerState>& listener,
                     const std::shared_ptr<Connection>& connection, Master::Identity identity,
                     std::optional<Problem> problem);
  bool admit(const std::shared_ptr<ListenerState>& listener, std::shared_ptr<Connection> connection,
             const Master::Identity& identity);
  bool make_room(const ListenerState& listener, Priority newcomer);
  void release_slots_of_closed();
  bool limit_closed(const ListenerState& listener);
  /// On one listener or, given null, on any.
  bool evict(const ListenerState* listener, Priority newcomer);
  void reconsider(Session& session);
  void reject(const Master::Identity& identity, Rejection reason, std::string_view why);
  std::shared_ptr<const MasterRule> rule_for(const ListenerState& listener,
                                             const Master::Identity& identity) const;
  std::vector<std::shared_ptr<Session>> all_sessions() const;
  void finish_stopping();

  SessionServices services_;
  std::vector<std::shared_ptr<const MasterRule>> rules_;
  std::unordered_map<const Session*, std::shared_ptr<Session>> sessions_;
  /// As many as leave descriptors for ports and HTTP.
  std::size_t max_descriptors_ = 0;
  std::uint64_t next_id_ = 1;
  std::function<void()> when_stopped_;
  std::optional<Handshakes> handshakes_;
};

}  // namespace rtugate
