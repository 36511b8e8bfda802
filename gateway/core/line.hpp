#pragma once

#include <optional>
#include <string_view>

#include "gateway/core/bus/bus.hpp"
#include "gateway/core/closing_habit.hpp"
#include "gateway/core/line_context.hpp"
#include "gateway/core/overhearing/overhearing.hpp"
#include "gateway/core/queue/queue.hpp"
#include "gateway/core/queue/sender.hpp"

namespace rtugate {

/// The logic of one line, without I/O and without a clock. Its driver reports what happens, then
/// calls `advance` and `take_frame`, and comes back no later than `wake_at`. Completions run inside
/// these calls, and must not call back.
class Line : private Bus::Owner {
 public:
  struct Outgoing {
    /// Good until the next call.
    Bytes frame;
    Wire wire;
    /// For a write: if the network has not delivered it by then, it never must.
    Time deliver_by = never;
  };

  /// The port should be closed and opened again.
  struct Reopening {
    /// Empty where that is routine.
    std::string_view trouble;
  };

  struct Wake {
    Time at;
    /// A request is waiting for the gap to end then, so all lateness is lost to the line.
    bool ends_gap;
  };

  /// The port counts as being opened, so requests wait for the first word on it.
  explicit Line(LineContext context);
  Line(const Line&) = delete;
  Line& operator=(const Line&) = delete;

  void submit(Request request, Time now);
  /// Over UDP, one datagram at a time.
  void received(Bytes bytes, Time now);

  void port_opened(Time now, bool same_adapter = false);
  /// The port is closed, and is being opened again at once. Requests wait for it.
  void port_reopening(Time now);
  /// The far end has closed the connection. What has come is judged, and requests wait.
  void far_end_closed(Time now);
  /// The port is closed, or could not be opened. Requests are refused.
  void port_down(std::string_view problem, Time now);

  /// The port's driver has not returned from a call. All requests fail, also the one on the wire,
  /// whose transaction goes on once the driver has returned.
  void driver_blocked(std::string_view problem, Time now);
  void driver_returned();
  /// In place of `advance`, while the port cannot be read. Gives when to call it again.
  Time expire_requests(Time now);

  /// Ends what is overdue.
  void advance(Time now);
  /// The frame to write now, if any. One of `sent` and `not_sent` must follow.
  std::optional<Outgoing> take_frame(Time now);
  void sent(Time at);
  void not_sent(Time now);
  Wake wake_at() const;

  std::optional<Reopening> take_reopen_request(Time now);

  /// Whether a device has been heard since the port was opened.
  bool has_heard_device() const { return has_heard_device_; }
  bool has_cache() const { return devices_.any_caches(); }
  bool is_transacting() const { return bus_.is_transacting(); }
  const LineSettings& settings() const { return context_.settings; }
  Echo echo() const { return bus_.echo(); }
  /// Only between transactions. The queue, and all that the line has learned, stay.
  void reconfigure(LineContext context);
  /// Only while the port is closed. Takes over what is known of a port's devices, and gives up what
  /// it knew.
  PortDevices exchange_devices(PortDevices other);
  /// Refuses all but the transaction on the wire, now and from now on.
  void stop(Time now);
  /// When a line that has been stopped may close its port. Until then it takes in the replies that
  /// are still owed, which whoever opens the port next could not tell from its own.
  Time stops_at() const;

 private:
  enum class PortState { opening, up, down };

  void transmission_ended(const Ending& ending, Time now) override;
  void late_reply_came(const Transmission& request, const Result& result, Time arrived,
                       Time now) override {
    queue_.take_late_reply(request, result, arrived, now);
  }
  void close(PortState state, Time now);

  LineContext context_;
  Devices devices_{context_};
  Bus bus_{context_, devices_, *this};
  Probes probes_{devices_};
  Queue queue_{context_, devices_, probes_};
  Sender sender_{context_, devices_, probes_, queue_};
  Overhearing overhearing_{context_, devices_};
  PortState port_ = PortState::opening;
  Time opened_at_ = long_ago;
  std::string port_problem_;
  bool is_blocked_ = false;
  bool stopping_ = false;
  bool has_heard_device_ = false;
  ClosingHabit closing_habit_;
  /// The connection is in order, but the next request needs another.
  bool is_connection_spent_ = false;
  /// What `take_frame` last found that it has to wait for.
  Wake next_chance_{never, false};

  /// When the present run of transactions that brought nothing began.
  Time mute_since_ = never;
  int mute_reopenings_ = 0;
};

}  // namespace rtugate
