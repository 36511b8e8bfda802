#pragma once

#include <cstdint>
#include <optional>

#include "gateway/core/device/owed_replies.hpp"
#include "gateway/core/device/read_records.hpp"

namespace rtugate {

/// The requests that bring a device back in step, and which kinds of them it answers.
///
/// A marker is a request whose reply cannot be taken for that of the request which waits. A device
/// answers in order, so once it has answered the marker, no older reply can come.
class Markers {
 public:
  /// What a marker is chosen by.
  struct Occasion {
    const Transmission& waiting;
    const OwedReplies& owed;
    const ReadRecords& reads;
    /// Until that is known, the copy of a loopback may be the adapter's.
    bool is_echo_known;
    Time now;
    /// Without one the request waits or may fail, so it is worth trying again.
    bool is_essential = false;
  };

  /// Nothing if each kind has had its tries since the device was last heard.
  std::optional<Transmission> next(const Occasion& occasion) const;
  /// Whether no marker can be had, however well the device answers.
  bool are_lacking(const Occasion& occasion) const;
  bool is_loopback_ignored() const { return loopback_.is_ignored(); }
  bool was_any_answered() const { return loopback_.was_ever_answered || read_.was_ever_answered; }
  /// How long the device is left alone after its reply to one. Some miss whatever closely follows
  /// their own reply, and would then answer nothing but markers.
  Duration rest() const { return rest_; }

  void sent(const Transmission& marker);
  void heard(const OwedReplies::Settlement& reply);
  /// Another request has met silence, so that of the markers before it says nothing against them.
  void stayed_silent() { loopback_.is_on_trial = read_.is_on_trial = false; }
  /// A request that the device usually answers has followed such a rest.
  void adjust_rest(bool was_answered);

 private:
  struct Kind {
    bool was_ever_answered = false;
    /// Since the device was last heard.
    int tries = 0;
    /// One has gone out, and the device's next reply shows whether it was ignored.
    bool is_on_trial = false;
    /// How often in a row the device has answered something else instead.
    int misses = 0;
    Time last_tried = long_ago;

    bool is_in_favour(Time now) const { return now >= last_tried + misses * 1min; }
    bool is_ignored() const;
    bool may_go(const Occasion& occasion) const;
  };

  Kind& kind_of(const Transmission& marker);

  static constexpr Duration least_rest = 25ms;

  Duration rest_ = least_rest;
  Kind loopback_;
  Kind read_;
  /// A loopback carries its number, so that a copy names the one that it answers.
  std::uint16_t sent_ = 0;
};

}  // namespace rtugate
