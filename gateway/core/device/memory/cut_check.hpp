#pragma once

#include <optional>

#include "common/base/time.hpp"
#include "common/modbus/blocks.hpp"
#include "gateway/core/device/read_records.hpp"

namespace rtugate {

/// Whether one read may be answered with a cut from a longer one. Some devices answer by a read's
/// start or length, so a cut is first held against what the read brings alone:
///
///     alone   cut   alone again
///       A      A                  it may be cut from that block, and from smaller ones
///       A      B       B or C     the value has changed; likewise
///       A      B       A          it is in doubt for blocks of that length
///       A    blank     C          likewise
///
/// A value that flickers looks like the third row now and then, so each further block is compared
/// too.
class CutCheck {
 public:
  /// Lets a cut pass, or else opens a check, for which the read must go out alone. `zeros` is the
  /// end of the block that has nothing else.
  bool admit(const Block& whole, Bytes cut, const std::optional<Block>& zeros);
  /// A block whose end the device seems to have filled with zeros.
  struct Filled {
    Block whole;
    Block zeros;
  };
  /// The read has gone out alone, which closes an open check.
  std::optional<Filled> compare(const Block& read, Bytes reply, Time now);

  /// It has to go out alone before it is cut again.
  bool is_open() const { return open_.has_value(); }
  void drop() { open_.reset(); }
  /// Zero against zero shows nothing, so its next cut is checked whatever it is.
  void repeat(Time now);
  /// Its checks so far may have passed only because its value was zero then.
  void start_over();

  bool is_due() const { return is_due_; }
  /// Its next cut is likely to be refused.
  bool may_fail() const { return is_due_ || doubts_ > 0; }
  bool has_been_cut() const { return longest_ > 0 || doubts_ > 0; }
  Time checked_at() const { return checked_at_; }
  bool is_in_doubt(const Block& whole) const {
    return doubts_ > 0 && whole.count >= doubted_length_;
  }
  /// Such a block is not worth fetching for it.
  bool is_ruled_out(const Block& whole) const {
    return is_in_doubt(whole) && doubts_ == max_doubts && !is_due_;
  }

 private:
  static constexpr int max_doubts = 3;

  struct Value {
    Digest digest = 0;
    /// All its bits are 0, or all are 1: what a device fills with.
    bool is_blank = false;

    static Value of(Bytes reply);
    bool operator==(const Value&) const = default;
  };

  struct Open {
    Block whole;
    Value cut;
    std::optional<Block> zeros;
  };

  void trust(const Block& whole);

  Value alone_;
  std::optional<Open> open_;
  /// It is cut from blocks between these addresses, up to that length.
  int first_ = 0xFFFF;
  int last_ = 0;
  int longest_ = 0;
  int doubted_length_ = 0;
  /// So many checks must pass to end the doubt.
  int doubts_ = 0;
  /// A blank cut raised the doubt, so one that agrees shows nothing.
  bool doubts_blanks_ = false;
  bool is_due_ = false;
  Time checked_at_ = long_ago;
};

}  // namespace rtugate
