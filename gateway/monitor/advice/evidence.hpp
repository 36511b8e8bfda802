#pragma once

#include <map>
#include <utility>
#include <vector>

#include "gateway/monitor/advice/advice.hpp"
#include "gateway/monitor/ring.hpp"

namespace rtugate {

/// Counts sightings of trouble. A symptom becomes advice when it has been seen often enough, and
/// ends when things have gone well for long enough or it has not been seen for five minutes.
class Evidence {
 public:
  static constexpr Duration lifetime = 5min;

  /// The last sighting is kept, but of details that are a device's times the longest.
  /// `line` is what the subject belongs to.
  void seen(Symptom symptom, int subject, const Sighting& sighting, const LineSettings& line,
            Time now);
  /// The symptom did not show with this request. If its sighting named a request, only one with the
  /// same function and first register is an occasion for it.
  void not_seen(Symptom symptom, int subject, Bytes request);
  void rule_out(Symptom symptom, int subject);

  void answered_in(int address, Duration time);

  /// The advice that has come to stand since the last call, and had not stood for hours.
  std::vector<Advice> take_news() { return std::exchange(news_, {}); }
  bool has_news() const { return !news_.empty(); }
  std::vector<Advice> advice(const LineSettings& line, Time now) const;

 private:
  using Key = std::pair<Symptom, int>;

  struct Tally {
    int count = 0;
    int good_since = 0;
    double detail = 0;
    std::vector<std::uint8_t> request;
    std::vector<std::uint8_t> bytes;
    Offer offer;
    std::string listener;
    Time last = long_ago;
    Time last_stood = long_ago;
  };

  bool stands(const Key& key, Time now) const;
  Advice advise(const Key& key, const Tally& tally, const LineSettings& line) const;

  std::map<Key, Tally> tallies_;
  std::vector<Advice> news_;
  /// How long each device's last replies took.
  std::map<int, Ring<Duration, 16>> reply_times_;
};

}  // namespace rtugate
