#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "common/base/bytes.hpp"
#include "common/base/time.hpp"

namespace rtugate {

enum class Symptom {
  late_replies,
  needs_repeat,
  swapped_crc,
  echo,
  instant_copy,
  other_address,
  /// The same, where the frame may as well be meant for something else.
  stranger_in_turn,
  /// A write is acknowledged from the address that it has written.
  new_address,
  odd_reply,
  odd_acknowledgement,
  transaction_ids,
  no_marker,
  unanswered_read,
  damaged_read,
  unasked_frames,
  garbage,
  cut_off,
  leading_zeros,
  shared_address,
  second_master,
  after_neighbour,
  equal_reads,
  small_reads,
  impatient_master,
  serial_read_too_late,
  /// Or any other request that cannot be answered from memory.
  serial_write_too_late,
  short_deadline,
  long_read,
  wrong_length,
  writes_forget,
  telnet,
  closes_early,
  absent_addresses,
  silent_line,
  disturbed_line,
  unrouted_unit,
};

struct SymptomRule {
  /// The name of its advice.
  std::string_view kind;
  /// After how many good occasions in a row it is over.
  int cleared_by = 1;
  /// One where the sighting is itself a tally, or is a write's, which may never be repeated.
  int sightings_needed = 3;
};

/// In the order of `Symptom`.
inline constexpr auto symptom_rules = std::to_array<SymptomRule>({
    {"late_replies", 50},
    {"needs_repeat", 1, 4},
    {"swapped_crc", 3},
    {"echo", 10},
    {"instant_copy"},
    {"other_address", 3},
    {"other_address", 3},
    {"other_address", 1, 1},
    {"odd_reply"},
    {"odd_reply", 1, 1},
    {"transaction_ids"},
    {"no_marker", 1, 1},
    {"unanswered_read", 1, 1},
    {"damaged_read", 1, 1},
    {"unasked_frames"},
    {"garbage"},
    {"cut_off", 8},
    {"leading_zeros", 20},
    {"shared_address", 8},
    {"second_master", 500},
    {"after_neighbour", 1, 1},
    {"equal_reads", 20},
    {"small_reads"},
    {"impatient_master", 200},
    {"serial_master_too_late"},
    {"serial_master_too_late"},
    {"short_deadline", 20},
    {"long_read", 1, 1},
    {"wrong_length", 1, 1},
    {"writes_forget"},
    {"telnet", 1, 1},
    {"closes_early", 1, 2},
    {"absent_addresses"},
    {"silent_line", 1, 1},
    {"disturbed_line", 200, 1},
    {"unrouted_unit"},
});
static_assert(symptom_rules.size() == static_cast<std::size_t>(Symptom::unrouted_unit) + 1);

constexpr const SymptomRule& rule_of(Symptom symptom) {
  return symptom_rules[static_cast<std::size_t>(symptom)];
}

constexpr bool is_about_line(Symptom symptom) {
  return symptom == Symptom::echo || symptom == Symptom::second_master ||
         (symptom >= Symptom::wrong_length && symptom <= Symptom::disturbed_line);
}

/// Whether a line's trouble accounts for one of its devices' symptoms, whose advice would then
/// mislead.
constexpr bool accounts_for(Symptom trouble, Symptom symptom) {
  using enum Symptom;
  if (trouble == silent_line) return !is_about_line(symptom);
  if (trouble == wrong_length)
    return symptom == unasked_frames || symptom == garbage || symptom == cut_off;
  if (trouble != disturbed_line && trouble != telnet) return false;
  return symptom == shared_address || symptom == cut_off || symptom == damaged_read ||
         symptom == no_marker ||
         (trouble == telnet && (symptom == garbage || symptom == disturbed_line));
}

/// What reading ahead would make of one cycle of polls.
struct Offer {
  int reads = 0;
  int blocks = 0;
  Duration takes{};
  Duration would_take{};
  int max_hole = 0;
  /// The least that lets a master use the values in time.
  Duration cache{};
};

/// One showing of a symptom.
struct Sighting {
  /// A time in milliseconds, an address or a count of bytes. For `garbage`, 1 if it is all zeros.
  /// For `shared_address`, 1 if most replies are bad. For `unanswered_read`, 1 if the device may
  /// never have heard it.
  double detail = 0;
  /// What was asked, where the symptom is that request's alone.
  Bytes request;
  /// What came, where the advice quotes it. For `absent_addresses`, those addresses.
  Bytes bytes;
  Offer offer;
  /// Of the serial master that it is about.
  std::string_view listener;
};

}  // namespace rtugate
