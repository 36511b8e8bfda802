#include "gateway/monitor/advice/evidence.hpp"

#include <algorithm>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

constexpr Duration lifetime = 5min;

struct Thresholds {
  /// After how many good occasions in a row it is over.
  int cleared_by;
  int signs_needed = 3;
};

Thresholds thresholds_of(Symptom symptom) {
  using enum Symptom;
  static const std::map<Symptom, Thresholds> all{{late_replies, {50}},
                                                 {needs_repeat, {1, 4}},
                                                 {swapped_crc, {3}},
                                                 {echo, {10}},
                                                 {instant_copy, {1}},
                                                 {other_address, {3}},
                                                 {garbage, {1}},
                                                 {leading_zeros, {20}},
                                                 {shared_address, {8}},
                                                 {second_master, {500}},
                                                 {after_neighbour, {1, 1}},
                                                 {equal_reads, {20}},
                                                 {impatient_master, {200}},
                                                 {unrouted_unit, {1}}};
  return all.at(symptom);
}

}  // namespace

Advice Evidence::advise(Symptom symptom, int subject, double detail,
                        const LineSettings& line) const {
  const auto times = reply_times_.find(subject);
  const Duration slowest =
      times == reply_times_.end() ? Duration{} : std::ranges::max(times->second.copy());
  return advice_for({symptom, subject, detail, in_milliseconds(slowest)}, line);
}

void Evidence::seen(Symptom symptom, int subject, double detail, const LineSettings& line,
                    Time now) {
  Signs& signs = signs_[{symptom, subject}];
  if (now - signs.last > lifetime) signs.count = 0;
  const bool is_time = symptom == Symptom::late_replies || symptom == Symptom::needs_repeat;
  signs.detail = is_time && signs.count > 0 ? std::max(signs.detail, detail) : detail;
  const int signs_needed = thresholds_of(symptom).signs_needed;
  signs.count = std::min(signs.count + 1, signs_needed);
  signs.good_since = 0;
  signs.last = now;
  if (signs.count == signs_needed && !std::exchange(signs.logged, true)) {
    log::warning("advice: {}", advise(symptom, subject, signs.detail, line).text);
  }
}

void Evidence::not_seen(Symptom symptom, int subject) {
  const auto found = signs_.find({symptom, subject});
  if (found == signs_.end() || found->second.count == 0) return;
  if (++found->second.good_since >= thresholds_of(symptom).cleared_by) found->second.count = 0;
}

void Evidence::rule_out(Symptom symptom, int subject) {
  if (const auto found = signs_.find({symptom, subject}); found != signs_.end()) {
    found->second.count = 0;
  }
}

void Evidence::answered_in(int address, Duration time) { reply_times_[address].next() = time; }

std::vector<Advice> Evidence::advice(const LineSettings& line, Time now) const {
  std::vector<Advice> all;
  for (const auto& [key, signs] : signs_) {
    if (signs.count < thresholds_of(key.first).signs_needed || now - signs.last > lifetime)
      continue;
    all.push_back(advise(key.first, key.second, signs.detail, line));
  }
  return all;
}

}  // namespace rtugate
