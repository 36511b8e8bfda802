#pragma once

#include "config/settings.hpp"
#include "gateway/core/bus/reply_finder.hpp"

namespace rtugate {

/// All that sets one framing apart from the others.
struct FramingRules {
  Frame (*encode)(const Transmission&);
  Finding (*find_reply)(Bytes, AfterLastByte, const Expectations&);
  /// The framing of a serial bus, near or behind a far end. That has wire time, gaps, echo, and
  /// replies that do not name their request.
  bool is_serial;
  std::size_t longest_frame;
  /// How long a sender may pause inside a frame.
  Duration legal_pause;

  Duration wire_time(const DeviceSettings& device, std::size_t characters) const {
    return is_serial ? device.wire.time_of(characters) : Duration{};
  }
  /// For how long a reply that has begun may bring no byte.
  Duration patience_in_frame(const DeviceSettings& device) const {
    return std::max({device.response_timeout, device.effective_frame_silence(),
                     legal_pause + wire_time(device, 2)});
  }
  Duration gap(const DeviceSettings& device) const {
    return is_serial ? device.effective_gap() : device.gap.value_or(Duration{});
  }
};

const FramingRules& rules_of(Framing framing);

}  // namespace rtugate
