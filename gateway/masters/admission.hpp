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
  Admission(asio::io_context& io, const Witnesses& witnesses);

  /// Call it after the listeners have been changed. It applies to open connections too.
  void apply(const Settings& settings);
  /// Numbers the masters of all kinds.
  std::uint64_t next_id() { return next_id_++; }
  void arrive(const std::shared_ptr<ListenerState>& listener, asio::ip::tcp::socket socket,
              const asio::ip::tcp::endpoint& peer);
  /// Closes a connection, on any listener, for a newcomer of this priority; false if none can go.
  bool free_descriptor(Priority newcomer);
  /// Call it after the listeners have been closed.
  void stop(std::function<void()> done);

 private:
  void secured(const std::shared_ptr<ListenerState>& listener,
               const std::shared_ptr<Connection>& connection, Master::Identity identity,
               std::optional<Problem> problem);
  void admit(const std::shared_ptr<ListenerState>& listener, std::shared_ptr<Connection> connection,
             const Master::Identity& identity);
  bool find_slot(const ListenerState& listener, Priority newcomer);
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
  void watch_for_freezes();

  SessionServices services_;
  asio::steady_timer tick_;
  std::vector<std::shared_ptr<const MasterRule>> rules_;
  std::unordered_map<const Session*, std::shared_ptr<Session>> sessions_;
  /// As many as leave descriptors for ports and HTTP.
  std::size_t max_descriptors_ = 0;
  std::uint64_t next_id_ = 1;
  std::function<void()> when_stopped_;
  /// Last, since it runs handlers when it goes.
  std::optional<Handshakes> handshakes_;
};

}  // namespace rtugate
