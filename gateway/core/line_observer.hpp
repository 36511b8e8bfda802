#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "common/modbus/functions.hpp"
#include "gateway/core/request.hpp"
#include "gateway/core/transmission.hpp"

// What a line tells about itself. Spans and references last only for the call.
namespace rtugate {

/// Why received bytes were not taken as the reply.
enum class Discard {
  /// No frame could be made of them.
  noise,
  /// The line's own request, heard again.
  echo,
  /// The start of a reply that was owed, cut off or with a bad checksum.
  damaged,
  /// A reply that is good if its CRC is read in the other byte order.
  swapped_crc,
  /// The reply to a transmission that had been given up.
  late,
  /// A good frame of the function being asked, from another address.
  other_address,
  /// A good frame from the address being asked that does not suit the request, and has its
  /// function or a standard one.
  mismatch,
  /// A good frame that can only be a request, and was not ours.
  other_master,
  /// Any other good frame.
  unasked,
  /// A good reply that may be the awaited one, or the late one to another request.
  doubtful,
  /// A Modbus TCP frame with a transaction id for which no reply is owed.
  unknown_id,
};

inline constexpr std::array<std::string_view, 11> discard_names{
    "noise",    "echo",         "damaged", "swapped_crc", "late",      "other_address",
    "mismatch", "other_master", "unasked", "doubtful",    "unknown_id"};

constexpr std::string_view to_string(Discard reason) {
  return discard_names[static_cast<std::size_t>(reason)];
}

/// Bytes on the wire, in the line's framing. Every byte is reported once, in order.
struct WireBytes {
  enum class Direction { sent, received };

  Direction direction;
  Time at;
  Bytes bytes;
  /// Nothing for a request, and for the reply that was taken.
  std::optional<Discard> discarded;
  /// The address whose transaction is under way.
  std::optional<Address> asked;
  /// The device that a frame is from, or else the address that it carries; nothing for noise.
  std::optional<Address> address;
  bool is_request = false;
  /// For a reply that is late, or may be: the most that the device can have taken over it.
  std::optional<Duration> lateness;
};

/// One transmission, and what came of it. A retry is another.
struct Transaction {
  Address address;
  /// As it went out, which for a read of the gateway's own is none of the requests'.
  Bytes request;
  /// The device's PDU, for `ok` and `device_exception`.
  Bytes reply;
  /// `ok`, `device_exception`, `broadcast`, `timeout`, `damaged`, `doubtful` or `interrupted`.
  Outcome outcome;
  Time started;
  Time ended;
  /// From the end of the request to the start of the reply, if there was one.
  std::optional<Duration> response_time;
  /// How long it kept others off the line: the gap, both frames, the wait, and any pause after it.
  Duration busy;
  /// How long the bus had been silent when it started.
  Duration silence_before;
  /// The requests that it served; none for a refresh. They share `busy` equally.
  std::span<const Request* const> requests;
  /// How many other waiting requests were the same read, and could have shared it.
  std::size_t equal_reads_left_waiting;
  /// Its request has gone out before.
  bool is_retry;
  /// That is not by `error_retries` or `timeout_retries`, but because the earlier try was doubtful
  /// or overdue, or met a device that was busy with a late reply.
  bool is_asked_again = false;
  /// Its `timeout` came early, by the device's own record. It is no failure, and is asked again.
  bool was_overdue = false;
  Purpose purpose = Purpose::as_asked;
};

/// Reported before the master gets its reply.
struct CompletedRequest {
  /// How a read was answered without a transaction of its own.
  enum class Saving { none, shared, cached, ahead };

  const Request& request;
  const Result& result;
  Time at;
  /// Until its first transmission, if it had one.
  std::optional<Duration> queue_wait;
  Saving saving;
};

/// Reads that masters poll, and that one transaction can fetch.
struct LearnedBlock {
  Block block;
  /// How many different ones.
  int reads = 0;
  std::uint64_t requests = 0;
  std::uint64_t from_memory = 0;
  /// What those would have taken on the wire.
  Duration saved{};
  Time last_asked = long_ago;
};

enum class DeviceState {
  /// Its last transaction brought a reply.
  up,
  /// Its last transaction timed out, but not yet `offline_after` in a row.
  silent,
  offline,
};

/// Whether a device's next reply could be an old one, and what is done about that.
struct Step {
  enum class State {
    /// It owes nothing.
    in_step,
    /// It owes a reply. A marker goes before any request that could be confused with that.
    out_of_step,
    /// It owes a reply, and answers no marker. Its replies are counted, and reads asked again.
    counting,
  };
  static constexpr std::array<std::string_view, 3> names{"in_step", "out_of_step", "counting"};

  State state = State::in_step;
  /// From then on it is in step, since what it owes is forgotten.
  Time until = long_ago;

  State at(Time now) const { return now < until ? state : State::in_step; }
  bool operator==(const Step&) const = default;
};

/// Why a request does not go to its device yet.
struct Wait {
  enum class Reason {
    min_interval,
    /// A reply is owed that could pass for its own, and no marker can go.
    owed_reply,
    /// The device may still be working, or be about to send another reply.
    busy_device,
    /// Another read is being asked again, or waits for an owed reply.
    other_read,
  };
  static constexpr std::array<std::string_view, 4> names{"min_interval", "owed_reply",
                                                         "busy_device", "other_read"};

  /// At the latest.
  Time until = long_ago;
  Reason reason{};

  auto operator<=>(const Wait&) const = default;
};

/// How long a device is given to start its reply.
struct Timeouts {
  /// `response_timeout`, or more for a device that has been heard to answer late.
  Duration full;
  /// With "auto", once the device has a record: when a read is overdue.
  std::optional<Duration> overdue;

  bool operator==(const Timeouts&) const = default;
};

/// Called on the line's thread, which no method may keep waiting.
class LineObserver {
 public:
  virtual ~LineObserver() = default;

  /// `problem` is empty when the port is up.
  virtual void port_changed(bool /*up*/, std::string_view /*problem*/) {}
  /// The far end has closed a connection so soon, before `pause_after_connect` was over.
  virtual void closed_early(Duration /*after*/, Time /*at*/) {}
  /// `automatic` while it is not known whether the adapter echoes.
  virtual void echo_changed(Echo /*echo*/) {}
  /// What was known of the devices belongs to a port that the line has left.
  virtual void devices_replaced() {}
  virtual void device_changed(Address /*address*/, DeviceState /*state*/) {}
  /// Until the first call for a device, its settings' timeout applies. After new settings, it is
  /// called again for each device that the line knows.
  virtual void timeouts_changed(Address /*address*/, const Timeouts& /*timeouts*/) {}
  virtual void step_changed(Address /*address*/, const Step& /*step*/) {}
  /// For the oldest request that waits for the device. It is over with the device's next
  /// transaction.
  virtual void request_waits(Address /*address*/, const Wait& /*wait*/) {}
  /// All of the device's, up to a quarter of a second after the change.
  virtual void blocks_changed(Address /*address*/, std::span<const LearnedBlock> /*blocks*/) {}
  /// `length` leaves out the requests that are on the wire.
  virtual void queue_changed(std::size_t /*length*/) {}
  virtual void wire_bytes(const WireBytes& /*bytes*/) {}
  virtual void transaction_ended(const Transaction& /*transaction*/) {}
  /// Another master's, on a line that only listens. It serves no request.
  virtual void overheard(const Transaction& /*transaction*/) {}
  virtual void request_completed(const CompletedRequest& /*completed*/) {}
};

}  // namespace rtugate
