// Adapters hide the silences between RTU frames, and show others that the wire does not have. So
// frames are followed from one to the next by their lengths and CRCs. This file has the way back to
// them after damage. Register data may hold anything, a write for the gateway too, so a good frame
// behind bad bytes is believed only by one of these rules:
//
//   behind stray bytes   it begins within the first frame's header, and that frame has failed
//   before silence       good frames run from it to the silence, so no outer CRC follows them
//   beyond all cover     no frame that is known or awaited reaches so far, and it ends well
#include <algorithm>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"
#include "gateway/core/traffic/rtu_offsets.hpp"

namespace rtugate {
namespace {

using Kind = FoundFrame::Kind;

/// Each offset that is tried for a vendor's frame is one more chance for noise to pass for one.
constexpr std::size_t max_noise_before_vendor_frame = 16;

class Resync {
 public:
  /// `first` is what the bytes begin with, and is no whole frame.
  Resync(const UnreadTraffic& traffic, const FrameStart& first)
      : traffic_(traffic),
        bytes_(traffic.bytes),
        offsets_(traffic),
        first_(first),
        is_silent_(traffic.silence != AfterLastByte::none),
        is_final_(traffic.silence == AfterLastByte::final) {}

  /// The noise up to the next good frame, or nothing to wait.
  FoundFrame find() {
    for (std::size_t start = 1; start < bytes_.size() && may_look_at(start); ++start) {
      const bool is_likely =
          start < rtu_header ||
          (start >= covered_ && (start == first_ends_ || offsets_.follows_break(start)));
      const bool tries_crc =
          is_likely || (is_silent_ && start >= covered_ && start <= max_noise_before_vendor_frame);
      const FrameStart here =
          tries_crc && has_first_failed() ? offsets_.any(start) : offsets_.standard(start);
      if (here.is_whole() && is_believed(start, here, is_likely)) return {Kind::noise, start};
      if (here.is_whole() || (is_likely && here.vouched > 0)) {
        vouched_until_ = std::max(vouched_until_, start + std::max(here.size, here.vouched));
        covered_ = std::max(covered_, vouched_until_);
      }
    }
    if (is_final_) return {Kind::noise, bytes_.size()};
    if (bytes_.size() >= 2 * max_rtu_frame) return {Kind::noise, max_rtu_frame};
    return {.missing = vouched_until_ - std::min(vouched_until_, bytes_.size())};
  }

 private:
  bool has_first_failed() const { return !first_.has_begun || is_silent_; }

  bool may_look_at(std::size_t start) const {
    if (is_final_) return true;
    if (start >= rtu_header) return has_first_failed() && covered_ <= bytes_.size();
    // A bus without bias has 00 or FF before each frame, and 00 passes for a broadcast's address.
    const bool is_after_idle_bytes = std::ranges::all_of(bytes_.first(start), is_idle_byte);
    if (vouched_until_ > bytes_.size()) return is_after_idle_bytes && is_silent_;
    return is_after_idle_bytes || has_first_failed();
  }

  bool is_believed(std::size_t start, const FrameStart& here, bool is_likely) const {
    return start < rtu_header || runs_to_silence(start) ||
           (start >= covered_ && ends_well(start + here.size, is_likely));
  }

  bool runs_to_silence(std::size_t start) const {
    while (is_silent_ && start < bytes_.size()) {
      const FrameStart here = offsets_.standard(start);
      if (!here.is_whole()) return false;
      start = past_idle_byte(start + here.size);
    }
    return is_silent_;
  }

  /// Silence or another good frame follows. Where a frame was likely, a break will do.
  bool ends_well(std::size_t end, bool was_likely) const {
    if (end == bytes_.size()) return is_silent_;
    const std::size_t next = past_idle_byte(end);
    return (next < bytes_.size() && offsets_.standard(next).is_whole()) ||
           (was_likely && offsets_.begins_anew(end));
  }

  std::size_t past_idle_byte(std::size_t start) const {
    const bool is_there = start < bytes_.size() && is_idle_byte(bytes_[start]) &&
                          !offsets_.standard(start).is_whole();
    return is_there ? start + 1 : start;
  }

  /// What the reply to the last request takes, whatever has become of its header.
  std::size_t awaited_size() const {
    const auto length = traffic_.last_request.empty()
                            ? std::nullopt
                            : predicted_reply_length(traffic_.last_request);
    return length ? frame_size(Framing::rtu, *length) : 0;
  }

  const UnreadTraffic& traffic_;
  Bytes bytes_;
  RtuOffsets offsets_;
  FrameStart first_;
  bool is_silent_;
  bool is_final_;
  std::size_t first_ends_ = std::max(first_.vouched, awaited_size());
  /// Where the frames end that have been seen to begin.
  std::size_t vouched_until_ = first_.vouched;
  /// What begins before this may be the data of a frame.
  std::size_t covered_ = first_ends_;
};

}  // namespace

FoundFrame find_rtu_frame(const UnreadTraffic& traffic) {
  const FrameStart first = RtuOffsets(traffic).any(0);
  if (!first.is_whole()) return Resync(traffic, first).find();
  const Bytes frame = traffic.bytes.first(first.size);
  return {first.kind, first.size, Address{frame[0]}, Pdu(rtu_pdu(frame)), first.may_be_request};
}

}  // namespace rtugate
