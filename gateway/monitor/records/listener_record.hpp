#pragma once

#include <mutex>
#include <string>

#include "gateway/monitor/events/port_events.hpp"
#include "gateway/monitor/records/frame_record.hpp"

namespace rtugate {

struct ListenerStats {
  std::string name;
  std::string port;
  Framing framing{};
  Wire wire;
  bool up = false;
  std::string problem;
  /// To any address on its wire.
  std::uint64_t requests_heard = 0;
  std::uint64_t replies = 0;
  std::uint64_t noise_bytes = 0;
};

/// All that is kept about one serial listener's port.
class ListenerRecord : public LineObserver {
 public:
  explicit ListenerRecord(std::shared_ptr<EventList> events) : events_(std::move(events)) {}

  /// Call it about once a second.
  void review() {
    const std::lock_guard lock(mutex_);
    if (!stats_.up) tell_of_port();
  }

  void apply(const LineSettings& port) {
    const std::lock_guard lock(mutex_);
    stats_.name = port.name;
    stats_.port = port.transport.path;
    stats_.framing = port.framing;
    stats_.wire = port.defaults.wire;
  }

  ListenerStats stats() const {
    const std::lock_guard lock(mutex_);
    return stats_;
  }

  std::vector<CapturedFrame> frames() const {
    const std::lock_guard lock(mutex_);
    return frames_.copy();
  }

  void port_changed(bool up, std::string_view problem) override {
    const std::lock_guard lock(mutex_);
    stats_.up = up;
    stats_.problem = problem;
    tell_of_port();
  }

  void wire_bytes(const WireBytes& bytes) override {
    const std::lock_guard lock(mutex_);
    frames_.add(bytes);
    if (bytes.is_request) ++stats_.requests_heard;
    if (bytes.direction == WireBytes::Direction::sent) ++stats_.replies;
    if (bytes.discarded == Discard::noise) stats_.noise_bytes += bytes.bytes.size();
  }

 private:
  void tell_of_port() {
    auto event =
        port_events_.review("Listener " + stats_.name, stats_.up, stats_.problem, Clock::now());
    if (!event) return;
    event->master = stats_.name;
    events_->add(std::move(*event));
  }

  std::shared_ptr<EventList> events_;
  mutable std::mutex mutex_;
  PortEvents port_events_;
  ListenerStats stats_;
  FrameRecord frames_;
};

}  // namespace rtugate
