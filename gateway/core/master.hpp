#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "config/settings.hpp"

namespace rtugate {

/// One connected TCP client, the master of a serial listener, or the gateway's own, as its requests
/// know it. The network thread changes it; lines and the monitor read it from theirs.
class Master {
 public:
  struct Identity {
    /// Never used again for another connection.
    std::uint64_t id = 0;
    IpAddress ip;
    std::uint16_t port = 0;
    /// From its TLS certificate.
    std::optional<std::string> role;
    /// The name of its listener, for a serial master, which has no address.
    std::optional<std::string> serial_listener;

    /// That of the gateway's own master. No connection has it.
    static constexpr std::uint64_t own_id = UINT64_MAX;

    bool is_own() const { return id == own_id; }

    /// "192.168.1.5", a serial master's listener, or "/values".
    std::string origin() const {
      return is_own() ? "/values" : serial_listener.value_or(to_string(ip));
    }
    /// The same with a TCP master's port, as in "192.168.1.5:49152".
    std::string peer() const {
      return is_own() || serial_listener ? origin() : to_string(Endpoint{origin(), port});
    }
  };

  Master(Identity identity, std::shared_ptr<const MasterRule> rule)
      : identity_(std::move(identity)) {
    set_rule(std::move(rule));
  }

  const Identity& identity() const { return identity_; }
  std::string origin() const { return identity_.origin(); }
  std::string peer() const { return identity_.peer(); }

  /// Null once a reload has turned the master away; then it may do nothing.
  std::shared_ptr<const MasterRule> rule() const {
    const std::lock_guard lock(mutex_);
    return rule_;
  }
  void set_rule(std::shared_ptr<const MasterRule> rule) {
    const std::lock_guard lock(mutex_);
    priority_ = rule ? rule->priority : Priority::low;
    rule_ = std::move(rule);
    ++rule_revision_;
  }
  /// Starts at 1 and changes with the rule, so that a line knows when to check its queue again.
  unsigned rule_revision() const { return rule_revision_; }
  Priority priority() const { return priority_; }

  /// Whether no reply can reach it any more.
  bool is_gone() const { return gone_; }
  void mark_gone() { gone_ = true; }

 private:
  Identity identity_;
  mutable std::mutex mutex_;
  std::shared_ptr<const MasterRule> rule_;
  std::atomic<unsigned> rule_revision_ = 0;
  std::atomic<Priority> priority_ = Priority::normal;
  std::atomic<bool> gone_ = false;
};

}  // namespace rtugate
