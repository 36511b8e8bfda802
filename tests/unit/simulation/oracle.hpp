#pragma once

#include <fmt/core.h>

#include <map>
#include <string>
#include <vector>

#include "common/modbus/mbap.hpp"
#include "common/simulator/bus.hpp"
#include "tests/support/scripted_line.hpp"

namespace rtugate::test {

/// Knows what each device really answered to each transmission, and judges what masters got.
/// Reads are of registers, and each write ends in a value of its own, rising with time.
class Oracle {
 public:
  static constexpr Duration longest_absence = 2s;

  explicit Oracle(const LineSettings& line)
      : settings_(line.defaults), framing_(line.framing), is_far_(line.tcp) {}

  std::uint16_t next_value() { return ++newest_value_; }

  void expect(bool holds, std::string_view otherwise, Bytes pdu) {
    if (!holds) report(otherwise, pdu);
  }

  void heard(const sim::Heard& request) {
    // Across a network, the gateway cannot know what is on the wire.
    expect(is_far_ || request.silence_before >= settings_.wire.t35(), "t3.5 was not kept",
           request.pdu);
    if (request.collided) bytes_lost(request.at);
    if (is_read(request.pdu)) return;
    if (++times_sent_[data_of(request.pdu)] > 1) report("a write was repeated", request.pdu);
    const int value = word_at(request.pdu, request.pdu.size() - 2);
    if (std::exchange(last_value_[request.address], value) > value) {
      report("a write passed an older one", request.pdu);
    }
    writes_[request.address].push_back(request.at);
  }

  void answered(const sim::Heard& request, Bytes reply) {
    truths_[request.address].push_back({request.at, data_of(request.pdu), data_of(reply)});
  }

  void judge(Address address, const Data& request, Time asked, const ScriptedLine::Answer& answer) {
    const Outcome outcome = answer.outcome.value();
    if (is_answer(outcome)) {
      if (is_true(address, request, asked, answer.pdu)) {
        if (outcome == Outcome::ok) ++right_values;
        return;
      }
      is_beyond_the_promises(address, request, answer) ? void(++stated_limits)
                                                       : report("wrong value", request);
    } else if (reply_to(request, {outcome}) ==
                   exception_reply(request[0], ExceptionCode::path_unavailable) &&
               !is_read(request) && !times_sent_.emplace(request, 1).second) {
      report("0x0A for a write that went out", request);
    }
  }

  void bytes_lost(Time at) { last_loss_ = at; }
  void made_noise(const Data& bytes) { noise_.push_back(bytes); }

  void reply_left(std::uint64_t master, const MbapFrame& reply) {
    if (std::exchange(last_reply_[{master, reply.unit}], reply.transaction) > reply.transaction) {
      report("a reply passed an older one", reply.pdu);
    }
  }

  void ended(const ScriptedLine::Answer& answer) {
    if (answer.completions != 1) report("not exactly one completion", answer.pdu);
  }

  std::vector<std::string> violations;
  std::size_t right_values = 0;
  /// Wrong values of the kinds that docs/reliability.md names.
  int stated_limits = 0;

 private:
  struct Truth {
    Time at;
    Data request;
    Data reply;
  };

  bool is_beyond_the_promises(Address address, const Data& request,
                              const ScriptedLine::Answer& answer) {
    // The frame in the first registers, when the start of the reply around it was lost.
    if (answer.pdu == hex("83 04")) return answer.at - last_loss_ < 500ms;
    if (framing_ == Framing::ascii) {  // parts of two frames that pass the LRC together
      return answer.pdu != request &&
             std::ranges::count(truths_[address], answer.pdu, &Truth::reply) == 0;
    }
    const Data frame = data_of(rtu_frame(address, answer.pdu));
    return std::ranges::any_of(  // noise that passes the CRC
        noise_, [&](const Data& noise) { return !std::ranges::search(noise, frame).empty(); });
  }

  bool is_true(Address address, const Data& request, Time asked, const Data& reply) {
    // A read may be older than its request only as a repeat or from the cache, and never older
    // than a write that had gone out before it was asked.
    Time oldest = asked;
    if (is_read(request)) {
      oldest -= settings_.cache + 2 * settings_.response_timeout +
                settings_.effective_late_reply_window() + 1s + (is_far_ ? longest_absence : 0s);
      for (const Time write : writes_[address]) {
        if (write < asked) oldest = std::max(oldest, write);
      }
    }
    const auto& truths = truths_[address];
    for (auto truth = truths.rbegin(); truth != truths.rend() && truth->at >= oldest; ++truth) {
      if (truth->request == request && truth->reply == reply) return true;
      if (holds_part(*truth, request, reply)) return true;
    }
    return false;
  }

  static bool holds_part(const Truth& truth, const Data& request, const Data& reply) {
    const auto whole = block_read(truth.request);
    const auto part = block_read(request);
    if (!whole || !part || whole->table != part->table || is_exception(truth.reply)) return false;
    if (part->first < whole->first || part->last() > whole->last()) return false;
    const Bytes data =
        Bytes(truth.reply).subspan(2 + 2 * (part->first - whole->first), 2 * part->count);
    return reply == Data{request[0], static_cast<std::uint8_t>(data.size())} + data_of(data);
  }

  void report(std::string_view what, Bytes pdu) {
    violations.push_back(fmt::format("{}: {}", what, to_hex(pdu)));
  }

  DeviceSettings settings_;
  Framing framing_;
  bool is_far_;
  Time last_loss_ = long_ago;
  std::uint16_t newest_value_ = 0;
  std::map<Address, std::vector<Truth>> truths_;
  std::map<Address, std::vector<Time>> writes_;
  std::map<Address, int> last_value_;
  std::map<Data, int> times_sent_;
  std::map<std::pair<std::uint64_t, Unit>, int> last_reply_;
  std::vector<Data> noise_;
};

}  // namespace rtugate::test
