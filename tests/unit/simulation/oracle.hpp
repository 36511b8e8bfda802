#pragma once

#include <fmt/core.h>

#include <map>
#include <string>
#include <vector>

#include "common/simulator/bus.hpp"
#include "tests/support/scripted_line.hpp"

namespace rtugate::test {

/// Knows what each device really answered to each transmission, and judges what masters got.
/// Reads are of holding registers, and each write has a value of its own, rising with time.
class Oracle {
 public:
  explicit Oracle(const DeviceSettings& settings) : settings_(settings) {}

  void heard(const sim::Heard& request) {
    if (request.silence_before < settings_.wire.t35()) report("t3.5 was not kept", request.pdu);
    if (is_read(request.pdu)) return;
    if (++times_sent_[data_of(request.pdu)] > 1) report("a write was repeated", request.pdu);
    const int value = word_at(request.pdu, 3);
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
    if (outcome == Outcome::ok || outcome == Outcome::device_exception) {
      if (!is_true(address, request, asked, answer.pdu)) report("wrong value", request);
    } else if (reply_to(request, {outcome}) ==
                   exception_reply(request[0], ExceptionCode::path_unavailable) &&
               !is_read(request) && !times_sent_.emplace(request, 1).second) {
      report("0x0A for a write that went out", request);
    }
  }

  std::vector<std::string> violations;

 private:
  struct Truth {
    Time at;
    Data request;
    Data reply;
  };

  bool is_true(Address address, const Data& request, Time asked, const Data& reply) {
    // A read may be older than its request only as a repeat or from the cache, and never older
    // than a write that had gone out before it was asked.
    Time oldest = asked;
    if (is_read(request)) {
      oldest -= settings_.cache + 2 * settings_.response_timeout +
                settings_.effective_late_reply_window() + 1s;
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
    if (!whole || !part || is_exception(truth.reply)) return false;
    if (part->first < whole->first || part->last() > whole->last()) return false;
    const Bytes data =
        Bytes(truth.reply).subspan(2 + 2 * (part->first - whole->first), 2 * part->count);
    return reply == Data{request[0], static_cast<std::uint8_t>(data.size())} + data_of(data);
  }

  void report(std::string_view what, Bytes pdu) {
    violations.push_back(fmt::format("{}: {}", what, to_hex(pdu)));
  }

  DeviceSettings settings_;
  std::map<Address, std::vector<Truth>> truths_;
  std::map<Address, std::vector<Time>> writes_;
  std::map<Address, int> last_value_;
  std::map<Data, int> times_sent_;
};

}  // namespace rtugate::test
