#pragma once

#include <bitset>
#include <map>
#include <optional>

#include "gateway/core/line_observer.hpp"
#include "gateway/monitor/advice.hpp"

namespace rtugate {

/// Reads the signs of trouble in what one line reports.
class Diagnosis {
 public:
  void observe(const WireBytes& bytes, const LineSettings& line);
  void observe(const Transaction& transaction, const LineSettings& line);

  Evidence evidence;

 private:
  /// What has come since the present transaction began.
  struct Seen {
    std::size_t noise = 0;
    bool only_zeros = true;
    bool echo = false;
    bool swapped_crc = false;
    bool damaged = false;
    std::optional<Address> other_address;
  };

  void judge_late_reply(const WireBytes& bytes, const LineSettings& line);
  void judge_neighbourhood(const Transaction& transaction, const LineSettings& line);
  bool is_saturated(const Transaction& transaction);

  Seen seen_;
  std::optional<Address> last_asked_;
  std::optional<Address> last_answered_;
  Time last_answer_at_ = long_ago;
  /// When each device was last asked in vain.
  std::map<Address, Time> timed_out_;
  /// Devices that have answered a request that did not closely follow another's, since they last
  /// failed one that did.
  std::bitset<256> answers_alone_;
  Time window_start_ = long_ago;
  Duration window_busy_{};
  bool saturated_ = false;
};

}  // namespace rtugate
