#pragma once

#include "tests/unit/simulation/history.hpp"
#include "tests/unit/simulation/limits.hpp"

namespace rtugate::test {

/// Judges a reply by what the device really answered.
class ValueOracle {
 public:
  ValueOracle(Run& run, const History& history) : run_(run), history_(history) {}

  /// Whether it is a value that the master asked for. `may_join` allows it a transaction that was
  /// under way when it asked.
  bool judge(const Ask& ask, Bytes reply, bool may_join) {
    const auto exchanges = since_last_write(ask);
    const Data& request = ask.query.pdu;
    const Duration max_age = is_read(request) ? run_.scenario.line.defaults.cache : 0ms;
    const Time oldest = std::min(ask.sent, run_.now - max_age);
    for (auto one = exchanges.rbegin(); one != exchanges.rend(); ++one) {
      if ((may_join ? one->ended : one->at) < oldest) break;
      if (gives(one->request, one->truth, request, reply)) {
        ++run_.verdict.right_values;
        return true;
      }
    }
    const auto limit = limit_of(ask, reply, exchanges, oldest);
    run_.expect(limit.has_value(), "wrong value", request);
    if (!limit) return false;
    run_.note("LIMIT {}", to_string(*limit));
    run_.verdict.within_limits.emplace_back(run_.scenario.answers_markers(ask.query.address),
                                            *limit);
    return limit == Limit::repeated_read;
  }

 private:
  using Exchanges = std::span<const Exchange>;

  /// No reply may be older than a write that had gone out before it was asked for. The search ends
  /// where no reply can be as late.
  Exchanges since_last_write(const Ask& ask) const {
    const Exchanges all = history_.of(ask.query.address);
    const auto first = std::ranges::lower_bound(all, ask.sent - 1min, {}, &Exchange::at);
    const auto asked = std::ranges::lower_bound(all, ask.sent, {}, &Exchange::at);
    const auto write = std::find_if(std::reverse_iterator(asked), std::reverse_iterator(first),
                                    [](const Exchange& one) { return one.is_write; });
    return {write.base(), all.end()};
  }

  std::optional<Limit> limit_of(const Ask& ask, Bytes reply, Exchanges exchanges,
                                Time oldest) const {
    const Limits limits(run_.scenario, history_, ask.query.address);
    const Data& request = ask.query.pdu;
    // A frame may not be over until a silence has followed it, and other frames can put that off.
    const Time earliest = ask.sent - 1s;
    const bool may_be_older = !run_.scenario.answers_markers(ask.query.address) ||
                              run_.scenario.line.defaults.timeout_rule == TimeoutRule::fixed;
    for (auto one = exchanges.rbegin(); may_be_older && one != exchanges.rend(); ++one) {
      if (is_read(request) && gives(one->request, one->truth, request, reply) &&
          limits.came_whole(*one, earliest, run_.now)) {
        return Limit::repeated_read;
      }
    }
    for (auto one = exchanges.rbegin(); one != exchanges.rend() && one->ended >= oldest; ++one) {
      if (gives(one->request, one->taken, request, reply)) {
        return limits.excusing(*one, one->taken, one->ended);
      }
    }
    // No transaction took it, so it has just come, and passed for the late reply to the last try.
    const auto last = std::find_if(exchanges.rbegin(), exchanges.rend(), [&](const Exchange& one) {
      return one.request == request && one.at < run_.now;
    });
    if (last == exchanges.rend()) return std::nullopt;
    return limits.excusing(*last, data_of(reply), run_.now);
  }

  /// Whether `reply` is what a transaction says about `request`, alone or as part of a longer read.
  static bool gives(const Data& sent, const Data& answer, const Data& request, Bytes reply) {
    if (sent == request) return same_bytes(answer, reply);
    const auto whole = block_read(sent);
    const auto part = block_read(request);
    if (!whole || !part || whole->table != part->table) return false;
    if (answer.size() != 2 + 2UL * whole->count) return false;
    if (part->first < whole->first || part->last() > whole->last()) return false;
    const Bytes data = Bytes(answer).subspan(2 + 2 * (part->first - whole->first), 2 * part->count);
    return same_bytes(reply,
                      Data{request[0], static_cast<std::uint8_t>(data.size())} + data_of(data));
  }

  Run& run_;
  const History& history_;
};

}  // namespace rtugate::test
