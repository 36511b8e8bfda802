#pragma once

#include <array>
#include <string>
#include <vector>

#include "common/simulator/quirks.hpp"
#include "config/settings.hpp"
#include "tests/support/hex.hpp"
#include "tests/unit/simulation/dice.hpp"

namespace rtugate::test {

struct Medium {
  const char* name;
  Framing framing;
  bool over_tcp;
};

// All devices have the same map. Registers from `registers` on are refused.
inline constexpr std::uint8_t unanswered_register = 19;
inline constexpr std::uint8_t first_wide_register = 20;
inline constexpr std::uint8_t registers = 23;
inline constexpr Address absent_device{4};
/// What device 1 may answer as.
inline constexpr Address odd_address{0x51};
/// From a reply to the close, at a far end that closes after each.
inline constexpr Duration longest_closing = 5ms;

enum class Load {
  /// A healthy line can serve all masters at once within the patience of each.
  polling,
  /// Masters ask without a pause, and may fill the queue.
  saturating,
  /// More masters than the line can serve in the second that each waits.
  impatient,
};

constexpr std::string_view to_string(Load load) {
  return std::array{"polling", "saturating", "impatient"}[static_cast<std::size_t>(load)];
}

struct Query {
  Address address;
  Data pdu;

  bool operator==(const Query&) const = default;
};

/// What a seed makes of a run: the settings, the load, and how bad the day is.
struct Scenario {
  Scenario(const Medium& transport, Dice& dice);

  /// How long a healthy line takes over a request and its reply.
  Duration cycle(std::size_t request_size, std::size_t reply_size) const;
  /// What it needs on top to find the end of a reply of another length than predicted.
  Duration silence_after_wide_reply() const;
  /// Whether the device's quirks make it send this reply at such a length.
  bool bends_length(Address address, Bytes request, Bytes reply) const;
  /// The quirks that the device has, while faults go on or after them.
  sim::Quirks quirks_of(Address address, bool is_calm) const;
  /// Whether a request would get no answer even from a line that is otherwise healthy.
  bool is_hopeless(Address address, Bytes pdu) const;
  /// Whether the device answers a read, which it may not do if no master polls it.
  bool knows(Address address, Bytes pdu) const;
  /// Whether the device answers the loopback, and the gateway may send it.
  bool answers_markers(Address address) const;
  /// The same for all devices. Those of a Modbus TCP line need not answer any.
  bool all_answer_markers() const;
  std::string describe() const;

  Load load;
  LineSettings line;
  /// Of the adapter, and of each device.
  Duration batch{};
  Duration latency{};
  bool adapter_echoes = false;
  /// Of each device, by its address.
  std::array<sim::Quirks::Loopback, number(absent_device) + 1> loopbacks{};
  /// Devices that ignore the loopback also ignore reads that the gateway makes up.
  bool are_picky = false;

  /// Masters poll some of these.
  std::vector<Query> reads;
  /// One in so many, or none with 0.
  unsigned writes_one_in = 0;
  unsigned broadcasts_one_in = 0;

  /// One reply in about an eighth of this number meets a fault of `random_fault`.
  unsigned fault_sides = 0;
  /// The longest that a device takes in a slow spell, or over a single late reply.
  Duration longest_delay{};
  /// So many replies in a hundred are lost besides: by chance, or in runs of four on average.
  int loss_percent = 0;
  bool losses_come_in_runs = false;
  bool has_power_cuts = false;
  bool has_unanswered_register = false;
  /// The absent device and the unanswered register stay so when the other faults end.
  bool has_lasting_faults = false;

  /// Of device 1, or of all units of a Modbus TCP device.
  sim::Quirks quirks;
  /// The line lacks the key that those need, so they end with the faults.
  bool lacks_key = false;
  bool closes_after_reply = false;

 private:
  void choose_memory(Dice dice);
  void choose_markers(Dice& dice);
  void choose_quirk(Dice& dice);
  void choose_settings(const Medium& transport, Dice& dice);
  void choose_reads(Dice& dice);
};

}  // namespace rtugate::test
