#include "gateway/values/reading.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "common/modbus/blocks.hpp"

namespace rtugate::values {
namespace {

enum class Fate { answered, refused, ignored, not_now };

Fate fate_of(const Read& read, Bytes reply) {
  using enum ExceptionCode;
  if (reply.empty()) return Fate::ignored;
  if (is_full_reply(read_request(read.block), reply)) return Fate::answered;
  if (!is_exception(reply) || reply.size() != 2) return Fate::refused;
  const auto code = static_cast<ExceptionCode>(reply[1]);
  if (code == target_failed_to_respond) return Fate::ignored;
  return code == path_unavailable || code == device_busy ? Fate::not_now : Fate::refused;
}

}  // namespace

Reading::Reading(const Registers& registers, Planner& planner, Time now)
    : registers_(registers), planner_(planner) {
  start(now);
}

void Reading::start(Time now) {
  steps_.clear();
  for (Read& read : planner_.together(registers_, now)) steps_.push_back({std::move(read)});
}

std::optional<Pdu> Reading::request() const {
  if (steps_.empty()) return std::nullopt;
  return read_request(steps_.front().read.block);
}

void Reading::take(Bytes reply, Time now) {
  Step step = std::move(steps_.front());
  steps_.pop_front();
  samples_.add(step.read, reply);
  const Fate fate = fate_of(step.read, reply);
  if (fate == Fate::answered) planner_.worked(step.read.block);
  const bool shows_life = fate == Fate::answered || fate == Fate::refused;
  // The device may have been gone until just now.
  if (shows_life && !std::exchange(is_live_, true) && !ignored_.empty()) return start(now);
  if (fate == Fate::refused) failed(step, now);
  if (fate == Fate::ignored) {
    // On a lossy bus, one silence must not cost a read for each register.
    if (step.read.is_joined() && !std::exchange(step.is_repeat, true))
      return steps_.push_front(std::move(step));
    is_live_ ? failed(step, now) : ignored_.push_back(std::move(step));
  }
  if (!is_live_) look_for_life();
}

void Reading::failed(const Step& step, Time now) {
  if (!step.read.is_joined()) return planner_.failed_alone(step.read.block, step.instead_of);
  planner_.joined_read_failed(step.read, now);
  std::vector<Read> reads = Planner::apart(step.read.registers);
  for (auto read = reads.rbegin(); read != reads.rend(); ++read)
    steps_.push_front({std::move(*read), step.read.block});
}

/// A dead device is not asked for every register, but one that ignores all joined reads is found.
void Reading::look_for_life() {
  if (!steps_.empty()) return;
  Registers untried;
  for (const Step& step : ignored_) {
    if (step.read.is_joined()) std::ranges::copy(step.read.registers, std::back_inserter(untried));
  }
  if (untried.empty() || looks_left_-- <= 0) return;
  const Register* one = planner_.pick_next(untried);
  steps_.push_back({{one->block, {one}}});
}

}  // namespace rtugate::values
