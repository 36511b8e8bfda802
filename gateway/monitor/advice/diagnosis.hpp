#pragma once

#include <map>
#include <optional>

#include "gateway/core/line_observer.hpp"
#include "gateway/monitor/advice/device_history.hpp"
#include "gateway/monitor/advice/evidence.hpp"
#include "gateway/monitor/advice/patience.hpp"

namespace rtugate {

/// Reads the signs of trouble in what one line reports.
class Diagnosis {
 public:
  void observe(const WireBytes& bytes, const LineSettings& line);
  /// `echo` is what the line has been told or has learned.
  void observe(const Transaction& transaction, const LineSettings& line, Echo echo);
  void master_gave_up(Address address, Duration waited, const LineSettings& line, Time now);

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

  void judge_lateness(Address address, Duration time, const LineSettings& line, Time now);
  void judge_transaction(const Transaction& transaction, const LineSettings& line, Echo echo,
                         bool saturated);
  void judge_history(const Transaction& transaction, const LineSettings& line);
  bool is_saturated(const Transaction& transaction);

  Seen seen_;
  /// The noise that came with the last good reply. So much is the line's, and no device's garbage.
  std::size_t usual_noise_ = 0;
  std::optional<Address> last_asked_;
  std::optional<Address> last_answered_;
  Time last_answer_at_ = long_ago;
  Time other_master_heard_at_ = long_ago;
  std::map<Address, DeviceHistory> histories_;
  std::map<Address, Patience> patience_;
  Time window_start_ = long_ago;
  Duration window_busy_{};
  bool saturated_ = false;
};

}  // namespace rtugate
