#include "gateway/commissioning/registers/sweep.hpp"

#include <thread>

#include "common/modbus/blocks.hpp"
#include "common/modbus/request_words.hpp"

namespace rtugate {
namespace {

constexpr std::size_t max_silences_at_first = 20;

/// Whether it is the device's own, and not a gateway's.
bool is_from_device(Bytes reply) {
  using enum ExceptionCode;
  if (reply.size() < 2) return false;
  const auto code = static_cast<ExceptionCode>(reply[1]);
  return !is_exception(reply) || (code != path_unavailable && code != target_failed_to_respond);
}

}  // namespace

void Sweep::run(const std::vector<values::Register>& registers) {
  const auto read = [this](const Block& block) {
    const Time began = Clock::now();
    const Expected<Pdu> reply = ask(read_request(block));
    if (!reply) problem = reply.problem();
    std::this_thread::sleep_for(Clock::now() - began);
    return reply ? *reply : Pdu();
  };
  const auto is_still_there = [&](const Block& answered) {
    constexpr int tries = 3;
    for (int count = 0; count < tries && !problem; ++count) {
      if (is_from_device(read(answered))) return true;
    }
    return false;
  };

  std::optional<Block> answered;
  for (const values::Register& one : registers) {
    if (!go_on(found.size())) return;
    const Pdu reply = read(one.block);
    if (is_from_device(reply)) {
      answered = one.block;
    } else if (answered && !is_still_there(*answered) && !problem) {
      problem = {"the device has stopped answering, at " + describe_block(one.block)};
    }
    if (!answered && found.size() == max_silences_at_first)
      problem = {"nothing has answered; check the unit, or begin at an address that answers"};
    if (problem) return;
    const auto words = values::words_in(reply, one.block);
    found.push_back({one, words ? value_of(one, *words) : words.problem()});
  }
}

}  // namespace rtugate
