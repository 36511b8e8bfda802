#pragma once

#include <map>
#include <memory>
#include <vector>

#include "tests/unit/simulation/run.hpp"

namespace rtugate::test {

/// Sees that each write goes out at most once, in its turn, and as its result says.
class WriteOracle {
 public:
  explicit WriteOracle(Run& run) : run_(run) {}

  /// A master has sent a write that it did not have open.
  void asked(std::shared_ptr<const Ask> ask) { open_.push_back({std::move(ask), ++count_}); }

  void went_out(Address address, Bytes pdu) {
    // A master that tries again on a new connection has two open with the same bytes.
    const auto write = std::ranges::find_if(open_, [&](const Write& one) {
      return !one.is_out && one.ask->query.address == address &&
             same_bytes(one.ask->query.pdu, pdu);
    });
    run_.expect(write != open_.end(), "a write went out again, or after its result", pdu);
    if (write == open_.end()) return;
    write->is_out = true;
    for (const auto& [master, newest] : newest_out_[address]) {
      const bool is_tie = master != write->ask->master && newest.ask->sent == write->ask->sent;
      run_.expect(newest.turn < write->turn || is_tie, "a write passed an older one", pdu);
    }
    newest_out_[address][write->ask->master] = *write;
  }

  void completed(const Ask& ask, Outcome outcome) {
    const auto write =
        std::ranges::find(open_, &ask, [](const Write& one) { return one.ask.get(); });
    const Data& pdu = ask.query.pdu;
    run_.expect(write != open_.end(), "a write that was sent again had two results", pdu);
    if (write == open_.end()) return;
    const auto reply = reply_to(pdu, {outcome});
    run_.expect(reply.has_value(), "a write was abandoned", pdu);
    run_.expect(!write->is_out || reply != exception_reply(pdu[0], ExceptionCode::path_unavailable),
                "0x0A for a write that went out", pdu);
    run_.expect(write->is_out || (!is_answer(outcome) && outcome != Outcome::broadcast),
                "a write was acknowledged that never went out", pdu);
    open_.erase(write);
  }

 private:
  struct Write {
    std::shared_ptr<const Ask> ask;
    std::size_t turn;
    bool is_out = false;
  };

  Run& run_;
  std::vector<Write> open_;
  std::size_t count_ = 0;
  /// By master, since two masters' writes of one instant have no order.
  std::map<Address, std::map<int, Write>> newest_out_;
};

}  // namespace rtugate::test
