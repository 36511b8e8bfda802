#include "tests/unit/simulation/scenario.hpp"

#include <fmt/core.h>

#include "common/modbus/functions.hpp"

namespace rtugate::test {

Scenario::Scenario(const Medium& transport, Dice& dice)
    : load(dice.one_in(10) ? Load::impatient : dice.one_of({Load::polling, Load::saturating})) {
  choose_settings(transport, dice);
  batch = dice.one_of({1ms, 4ms, 16ms, 16ms});
  latency = load == Load::impatient ? 60ms : dice.one_of({2ms, 2ms, 20ms});
  choose_reads(dice);
  writes_one_in = dice.one_of({0U, 5U, 5U, 50U});
  broadcasts_one_in = line.broadcast && dice.one_in(4) ? 10 : 0;

  fault_sides = dice.one_of({80U, 80U, 400U, 4000U});
  longest_delay = dice.one_of({0ms, 900ms, 3000ms, 8000ms});
  has_power_cuts = dice.one_in(2);
  has_unanswered_register = dice.one_in(3);
  has_lasting_faults = load == Load::polling && dice.one_in(4);
  choose_memory(Dice(Dice(dice).roll(1U << 30)));  // the other choices stay as they are
  choose_markers(dice);
  loss_percent = dice.one_of({0, 0, 0, 2, 10, 20});
  losses_come_in_runs = dice.one_in(2);
  if (dice.one_in(3)) choose_quirk(dice);
}

void Scenario::choose_markers(Dice& dice) {
  using enum sim::Quirks::Loopback;
  DeviceSettings& device = line.defaults;
  if (dice.one_in(8)) device.markers = !device.has_markers();
  const bool are_alike = dice.one_in(2);
  for (auto& loopback : loopbacks) {
    loopback = are_alike && &loopback != loopbacks.data() ? loopbacks[0]
                                                          : dice.one_of({echoed, refused, ignored});
  }
  are_picky = !device.read_ahead && device.share_reads != ShareReads::adjacent && dice.one_in(2);
}

bool Scenario::knows(Address address, Bytes pdu) const {
  if (!are_picky || !block_read(pdu) ||
      loopbacks.at(number(address)) != sim::Quirks::Loopback::ignored)
    return true;
  return std::ranges::count(reads, Query{address, data_of(pdu)}) > 0;
}

bool Scenario::answers_markers(Address address) const {
  return line.defaults.has_markers() &&
         loopbacks.at(number(address)) != sim::Quirks::Loopback::ignored;
}

bool Scenario::all_answer_markers() const {
  if (line.framing == Framing::mbap) return line.defaults.has_markers();
  return std::ranges::all_of(reads,
                             [this](const Query& read) { return answers_markers(read.address); });
}

void Scenario::choose_memory(Dice dice) {
  if (load == Load::impatient || !dice.one_in(4)) return;
  DeviceSettings& device = line.defaults;
  device.cache = dice.one_of({100ms, 500ms, 2000ms});
  device.read_ahead = !dice.one_in(4);
  device.max_hole = dice.one_of({0, 0, 1, 8});
  device.refresh = !device.read_ahead || dice.one_in(2);
}

void Scenario::choose_quirk(Dice& dice) {
  using Acknowledgement = sim::Quirks::Acknowledgement;
  const bool is_tcp_device = line.framing == Framing::mbap;
  const int roll = dice.roll(line.transport.is_remote() ? 6 : 5);
  lacks_key = roll < 4 && dice.one_in(3);
  if (roll < 2) {
    quirks.acknowledgement = roll == 0 ? Acknowledgement::swapped : Acknowledgement::cut_short;
    if (!lacks_key) line.defaults.acknowledgements = Acknowledgements::lenient;
  } else if (roll < 4 && is_tcp_device) {
    quirks.id = roll == 2 ? sim::Quirks::Id::zero : sim::Quirks::Id::swapped;
    if (!lacks_key) line.transaction_ids = TransactionIds::ignored;
  } else if (roll < 4) {
    quirks.answers_as = odd_address;
    DeviceSettings device = line.defaults;
    device.reply_address =
        roll == 2 ? ReplyAddress{quirks.answers_as} : ReplyAddress{.is_any = true};
    if (!lacks_key) line.devices[Address{1}] = device;
  } else if (roll == 5) {
    closes_after_reply = true;
  } else if (!is_tcp_device) {
    batch = 1s;  // whole frames
  } else if (dice.one_in(2)) {
    quirks.miscounts_exceptions = true;
  } else {
    quirks.stray_bytes = 1 + dice.roll(3);
  }
}

sim::Quirks Scenario::quirks_of(Address address, bool is_calm) const {
  const bool has_them = address == Address{1} || line.framing == Framing::mbap;
  sim::Quirks own = has_them && !(is_calm && lacks_key) ? quirks : sim::Quirks{};
  own.loopback = loopbacks.at(number(address));
  return own;
}

bool Scenario::bends_length(Address address, Bytes request, Bytes reply) const {
  const sim::Quirks own = quirks_of(address, true);
  if (is_exception(reply)) return own.miscounts_exceptions;
  return !is_read(request) && own.acknowledgement == sim::Quirks::Acknowledgement::cut_short;
}

void Scenario::choose_settings(const Medium& transport, Dice& dice) {
  line.name = "bus";
  line.framing = transport.framing;
  line.broadcast = transport.framing != Framing::mbap;
  if (transport.over_tcp) line.transport = Transport::tcp({"far", 502});
  adapter_echoes = transport.framing != Framing::mbap && dice.one_in(3);
  if (adapter_echoes && !dice.one_in(3)) line.echo = Echo::yes;
  if (load == Load::saturating) line.max_queue = 4 + dice.roll(20);

  DeviceSettings& device = line.defaults;
  device.wire.baud = dice.one_of({9600, 19200, 115200});
  if (load != Load::impatient && dice.one_in(3)) {
    device.response_timeout = 60ms;
    device.timeout_rule = TimeoutRule::fixed;
    device.late_reply_window = 1000ms;
  } else {
    using enum TimeoutRule;
    device.timeout_rule = dice.one_of({stretches, stretches, fixed, stretches_and_shrinks});
  }
  device.error_retries = dice.one_of({0, 1, 1, 1, 2});
  device.timeout_retries = dice.one_of({0, 0, 1});
  if (dice.one_in(8)) device.min_interval = dice.between(10ms, 100ms);
  if (load == Load::impatient && !dice.one_in(4)) return;  // sharing would end the overload
  device.share_reads = static_cast<ShareReads>(dice.roll(3));
  device.cache = dice.one_in(3) ? 100ms : 0ms;
}

/// A reply of another length or function ends all doubt, so half of the runs have only one shape.
void Scenario::choose_reads(Dice& dice) {
  const bool has_one_shape = dice.one_in(2);
  const int usual_count = 1 + dice.roll(3);
  const int devices = dice.one_of({1, 3, 3});
  const unsigned places = dice.one_of<unsigned>({unanswered_register - 2, registers + 1});
  reads.resize(dice.one_of({2, 4, 12, 200}));
  for (Query& read : reads) {
    read.address = dice.one_in(40) ? absent_device : static_cast<Address>(1 + dice.roll(devices));
    const std::uint8_t function = !has_one_shape && dice.one_in(4) ? 4 : 3;
    const int count = has_one_shape ? usual_count : 1 + dice.roll(3);
    read.pdu = {function, 0, dice.byte(places), 0, static_cast<std::uint8_t>(count)};
  }
  // Every master has something to ask that will be answered.
  reads.front().address = Address{1};
  reads.front().pdu[2] = dice.byte(unanswered_register - 2);
}

Duration Scenario::cycle(std::size_t request_size, std::size_t reply_size) const {
  if (line.framing == Framing::mbap) return latency;
  const std::size_t pdus = request_size + reply_size;
  const Wire& wire = line.defaults.wire;
  return wire.time_of(line.framing == Framing::rtu ? pdus + 6 : 2 * pdus + 14) + 2 * wire.t35() +
         latency;
}

Duration Scenario::silence_after_wide_reply() const {
  return line.framing == Framing::rtu || quirks.miscounts_exceptions
             ? line.defaults.effective_frame_silence()
             : 0ms;
}

bool Scenario::is_hopeless(Address address, Bytes pdu) const {
  if (address == absent_device) return true;
  const auto block = has_unanswered_register ? block_read(pdu) : std::nullopt;
  return block && block->first <= unanswered_register && unanswered_register <= block->last();
}

std::string Scenario::describe() const {
  const DeviceSettings& device = line.defaults;
  return fmt::format(
      "{} load, {} baud, batches of {} ms, echo {} (set: {}), max_queue {}\n"
      "markers {}, picky {}, {}% lost (in runs: {})\n"
      "timeout {} ms ({}), window {}, error_retries {}, timeout_retries {}, min_interval {} ms, "
      "share_reads {}, cache {} ms, read_ahead {}, max_hole {}, refresh {}, lasting faults {}\n"
      "answers as {} (any: {}), acknowledgements {}, ids {}, miscounts {}, stray bytes {}, closes "
      "{}, lacks its key {}",
      to_string(load), device.wire.baud, batch / 1ms, adapter_echoes, line.echo == Echo::yes,
      line.max_queue, device.has_markers(), are_picky, loss_percent, losses_come_in_runs,
      device.response_timeout / 1ms,
      std::array{"stretches", "fixed", "auto"}[static_cast<int>(device.timeout_rule)],
      device.late_reply_window ? fmt::format("{} ms", *device.late_reply_window / 1ms) : "unset",
      device.error_retries, device.timeout_retries, device.min_interval / 1ms,
      std::array{"off", "same", "adjacent"}[static_cast<int>(device.share_reads)],
      device.cache / 1ms, device.read_ahead, device.max_hole, device.refresh, has_lasting_faults,
      number(quirks.answers_as.value_or(Address{1})), line.device(Address{1}).reply_address.is_any,
      std::array{"standard", "swapped", "cut short"}[static_cast<int>(quirks.acknowledgement)],
      std::array{"echoed", "zero", "swapped"}[static_cast<int>(quirks.id)],
      quirks.miscounts_exceptions, quirks.stray_bytes, closes_after_reply, lacks_key);
}

}  // namespace rtugate::test
