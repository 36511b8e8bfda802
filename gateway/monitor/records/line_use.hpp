#pragma once

#include <array>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// How busy a line is, and for whom.
class LineUse {
 public:
  struct OfRule {
    Duration busy{};
    std::map<Address, std::uint64_t> writes;
  };

  /// Connections that have closed may be counted under another of their host and rule.
  struct Share {
    std::shared_ptr<const Master> master;
    double share = 0;
  };

  void add(const Transaction& transaction);
  /// Forgets the other rules.
  void keep_rules(const std::vector<MasterRule>& rules);
  void forget_address(Address address);

  Duration busy() const { return busy_; }
  const auto& rules() const { return rules_; }
  /// The busy share of each 5 s of the last five minutes, oldest first.
  std::vector<double> load(Time now) const;
  /// Over the last half to whole minute, or `since` then.
  std::vector<Share> shares(Time since, Time now) const;

 private:
  struct OfMaster {
    std::shared_ptr<const Master> master;
    Duration busy{};
  };
  /// By the master's id.
  using Period = std::map<std::uint64_t, OfMaster>;

  static void join_closed(Period& period);

  Duration busy_{};
  std::map<std::string, OfRule, std::less<>> rules_;
  /// By the number of their step since the clock began.
  std::map<std::int64_t, Duration> steps_;
  /// The present one, and that before.
  std::array<Period, 2> periods_;
  std::int64_t period_number_ = 0;
};

/// Empty for a master that a reload has turned away.
std::string rule_name(const Master& master);

}  // namespace rtugate
