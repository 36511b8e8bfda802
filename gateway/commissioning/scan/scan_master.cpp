#include "gateway/commissioning/scan/scan_master.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "common/modbus/rtu.hpp"

namespace rtugate {

class ScanMaster::Listener : public LineObserver {
 public:
  void wire_bytes(const WireBytes& bytes) override {
    if (bytes.direction == WireBytes::Direction::sent) {
      asked_.insert(last_asked_ = *bytes.asked);
      unanswered_[word_at(bytes.bytes, 0)] = last_asked_;
    } else if (!bytes.discarded) {
      unanswered_.erase(word_at(bytes.bytes, 0));
    } else if (const auto clue = clue_in(bytes); clue && clues.size() < max_clues) {
      clues.push_back(*clue);
    }
  }

  std::vector<Clue> clues;

 private:
  static constexpr std::size_t max_clues = 1024;

  std::optional<Clue> clue_in(const WireBytes& bytes) {
    const Discard kind = *bytes.discarded;
    if (kind == Discard::echo || (kind == Discard::noise && bytes.bytes.size() < min_rtu_frame)) {
      return std::nullopt;
    }
    const bool is_about_the_asked = kind == Discard::noise || kind == Discard::other_address;
    const auto address = is_about_the_asked ? bytes.asked : bytes.address;
    if (!address) return std::nullopt;
    Clue clue{kind, *address, bytes.address.value_or(*address), bytes.at};
    if (kind != Discard::unknown_id) return clue;
    if (const auto request = unanswered_.extract(word_at(bytes.bytes, 0))) {
      clue.kind = Discard::late;
      clue.address = request.mapped();
    } else if (!asked_.contains(clue.address)) {
      clue.address = last_asked_;  // a Modbus TCP device may answer with a unit id of its own
    }
    return clue;
  }

  std::set<Address> asked_;
  Address last_asked_{};
  /// By the frame's first two bytes, which in Modbus TCP are its transaction id.
  std::map<std::uint16_t, Address> unanswered_;
};

ScanMaster::ScanMaster(std::unique_ptr<Link> link, const LineSettings& line)
    : link_(std::move(link)),
      listener_(std::make_shared<Listener>()),
      context_{{.transport = line.transport, .framing = line.framing}, listener_} {
  DeviceSettings& any = context_.settings.defaults;
  any.timeout_rule = TimeoutRule::fixed;
  any.markers = false;
  any.late_reply_window = Duration{};  // any reply shows a device, whichever request it answers
  bus_.opened(Clock::now(), false);
}

std::vector<ScanMaster::Clue> ScanMaster::take_clues() {
  return std::exchange(listener_->clues, {});
}

std::optional<Problem> ScanMaster::set_direction(const DirectionSettings& direction) {
  if (direction == context_.settings.direction) return std::nullopt;
  context_.settings.direction = direction;
  bus_.opened(Clock::now(), false);  // whether the adapter echoes may depend on it
  return link_->set_direction(direction);
}

std::optional<Problem> ScanMaster::set_wire(const Wire& wire) {
  listener_->clues.clear();
  context_.settings.defaults.wire = wire;
  context_.settings.devices.clear();
  return link_->set_wire(wire);
}

Expected<Result> ScanMaster::ask(Address address, Bytes pdu, Duration timeout,
                                 const Habits& habits) {
  expect(address, timeout, habits);
  // Without ids, only a new connection keeps a late reply from this request.
  if (habits.loses_transaction_ids && may_bring_late_reply_) link_->hang_up();
  // A Modbus TCP device takes the end of one RTU frame for a function, and the next for its data.
  // Some of those are writes.
  if (context_.settings.framing == Framing::rtu && !context_.settings.transport.has_datagrams() &&
      !has_heard_device_ && may_bring_late_reply_)
    link_->hang_up();
  constexpr int max_tries = 3;
  result_ = {Outcome::interrupted};
  for (int tries = 0; tries < max_tries && result_.outcome == Outcome::interrupted; ++tries) {
    if (auto problem = transact(address, pdu)) return *problem;
  }
  return result_;
}

void ScanMaster::expect(Address address, Duration timeout, const Habits& habits) {
  LineSettings& line = context_.settings;
  DeviceSettings device = line.defaults;
  device.response_timeout = timeout;
  device.swapped_crc = habits.swapped_crc;
  device.reply_address.other = habits.reply_address;
  line.devices = {{address, device}};
  line.transaction_ids =
      habits.loses_transaction_ids ? TransactionIds::ignored : TransactionIds::checked;
  devices_.settings_changed();
}

std::optional<Problem> ScanMaster::transact(Address address, Bytes pdu) {
  if (auto problem = await_silence()) return problem;
  if (!link_->is_connected()) {
    bus_.closed(Clock::now());
    if (auto problem = link_->connect()) return problem;
    bus_.opened(Clock::now(), true);
    may_bring_late_reply_ = false;
  }
  const Transmission request = devices_[address].facts().transmission_of(pdu, 0);
  const Channel::Sending sending = link_->send(bus_.transmit(request, Clock::now()));
  bus_.sent(sending.at.value_or(Clock::now()));
  auto problem = sending.problem;
  while (!problem && bus_.is_transacting() && link_->is_connected()) problem = step(never);
  if (!link_->is_connected()) bus_.closed(Clock::now());
  return problem;
}

std::optional<Problem> ScanMaster::listen(Duration duration) {
  for (const Time end = Clock::now() + duration; Clock::now() < end && link_->is_connected();) {
    if (auto problem = step(end)) return problem;
  }
  return std::nullopt;
}

std::optional<Problem> ScanMaster::await_silence() {
  const Wire& wire = context_.settings.defaults.wire;
  const Time limit = Clock::now() + 3s + wire.time_of(max_rtu_frame);
  // Some devices miss a request that closely follows a neighbour's reply.
  const DeviceSettings cautious{.wire = wire, .gap = 20ms};
  do {
    if (auto problem = step(bus_.free_at(cautious))) return problem;
    if (Clock::now() > limit) {
      return Problem{
          "the bus never falls silent; disconnect any other master, and check the wiring"};
    }
  } while (Clock::now() < bus_.free_at(cautious));
  return std::nullopt;
}

std::optional<Problem> ScanMaster::step(Time limit) {
  const Duration wait =
      std::clamp<Duration>(std::min(limit, bus_.deadline()) - Clock::now(), {}, 1s);
  const Expected<Bytes> bytes = link_->receive(wait);
  if (!bytes) return bytes.problem();
  if (!bytes->empty()) bus_.received(*bytes, Clock::now());
  bus_.advance(Clock::now());
  if (bus_.is_broken()) link_->hang_up();
  return std::nullopt;
}

void ScanMaster::transmission_ended(const Ending& ending, Time now) {
  result_ = ending.result;
  has_heard_device_ |= is_answer(result_.outcome);
  round_trip_ = now - ending.transmission.started;
  may_bring_late_reply_ |= !is_answer(result_.outcome);
}

}  // namespace rtugate
