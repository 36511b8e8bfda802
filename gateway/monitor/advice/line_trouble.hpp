#pragma once

#include <bitset>
#include <cstdint>
#include <map>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"

namespace rtugate {

/// Compares the devices of a line, to tell its own trouble from theirs.
class LineTrouble {
 public:
  enum class Fate {
    answered,
    /// A whole reply with a bad checksum.
    damaged,
    /// AfterLastByte, or only a part of a reply.
    lost,
    /// It failed for a reason of its own, which says nothing about the line.
    other_failure,
  };

  void add(Address address, Fate fate, Time now);
  /// After `add`, for a transaction that brought not one byte.
  void met_silence(Address address, bool is_for_serial_master, Time now);
  void heard_bytes() { silences_ = 0; }
  /// So its last replies were not lost.
  void heard_late(Address address, Time now);

  /// All that are asked have been silent, at least two, and for longer than chance would have it.
  bool is_silent(Time now) const;
  /// How many lose or damage replies, if those are several and half of all; else 0.
  int disturbed_devices(Time now) const;
  bool mostly_fails(Address address) const;
  /// Whether it fails so much more than the others that chance is no explanation.
  bool is_alone_in_failing(Address address, Time now) const;
  bool is_absent(Address address) const;
  /// Those that a serial master has asked in vain since then.
  std::vector<std::uint8_t> absent_since(Time since) const;

 private:
  struct Device {
    /// Of its last transactions, the newest first.
    std::bitset<128> mishaps;
    std::bitset<8> failures;
    /// Losses in a row. They become a mishap if an answer soon follows.
    int losses = 0;
    int silences = 0;
    Time last_asked = long_ago;
    Time last_heard = long_ago;
    Time failed_serial_master_at = long_ago;

    void count(bool is_mishap);
  };

  std::map<Address, Device> devices_;
  /// Transactions since the last byte.
  int silences_ = 0;
};

}  // namespace rtugate
