#pragma once

#include <vector>

#include "tests/unit/simulation/front.hpp"
#include "tests/unit/simulation/habits.hpp"
#include "tests/unit/simulation/progress_oracle.hpp"

namespace rtugate::test {

/// A master that follows its habits, and checks each frame that it receives.
class RandomMaster {
 public:
  RandomMaster(Habits habits, Run& run, Front& front, ProgressOracle& progress);
  RandomMaster(const RandomMaster&) = delete;

  Time wake_at() const;
  void tend();

 private:
  /// A request that has had no reply on this connection.
  struct Sent {
    std::shared_ptr<Ask> ask;
    /// The transaction id, before it is cut to 16 bits.
    std::size_t serial;
    int tries;
    /// `never` once the master has stopped waiting.
    Time gives_up_at = never;
  };

  void connect();
  Query next_query();
  void ask(Query query, int tries);
  void send(Sent& sent, bool is_new);
  void time_out(Sent& sent);
  void received(const Frame& frame);
  void stop_waiting(Sent& sent, bool is_served);
  std::uint16_t id_of(const Sent& sent) const;

  Habits habits_;
  Run& run_;
  Front& front_;
  ProgressOracle& progress_;
  int number_;
  std::shared_ptr<const MasterRule> rule_;
  std::shared_ptr<Front::Connection> connection_;

  std::vector<Sent> unanswered_;
  int awaited_ = 0;
  Time asks_at_;
  bool must_reconnect_ = false;
  std::optional<Sent> to_try_again_;
  std::size_t serial_ = 0;
  std::size_t polls_ = 0;
  std::size_t ended_ = 0;
  std::uint16_t writes_ = 0;
  /// By unit.
  std::array<std::size_t, number(absent_device) + 1> newest_answered_{};
};

}  // namespace rtugate::test
