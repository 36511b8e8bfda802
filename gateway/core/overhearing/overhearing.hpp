#pragma once

#include <map>
#include <optional>
#include <vector>

#include "gateway/core/device/devices.hpp"
#include "gateway/core/overhearing/known_reads.hpp"
#include "gateway/core/overhearing/noise_readings.hpp"
#include "gateway/core/overhearing/noise_run.hpp"
#include "gateway/core/overhearing/unanswered_requests.hpp"
#include "gateway/core/traffic/traffic_reader.hpp"

namespace rtugate {

/// What a line that only listens makes of another master's traffic: it pairs requests with their
/// replies, and keeps the values with its devices. On any doubt, a reply is discarded.
class Overhearing {
 public:
  Overhearing(const LineContext& line, Devices& devices);
  Overhearing(const Overhearing&) = delete;
  Overhearing& operator=(const Overhearing&) = delete;

  void received(Bytes bytes, Time now) { reader_.received(bytes, now); }
  void advance(Time now) { reader_.advance(now); }
  /// When `advance` next has something to do.
  Time deadline() const { return reader_.deadline(); }
  /// Whatever is said while the port is closed, it misses.
  void port_closed(Time now);

 private:
  struct HeardRequest {
    Address address;
    Pdu pdu;
    Time began;
    Time ended;
    /// No reply can be filed under it: it was damaged, or has had one.
    bool is_closed = false;
    /// What passed for its reply may have been another request.
    bool may_be_unanswered = false;
  };

  void heard(const HeardFrame& frame);
  void heard_request(const HeardFrame& frame, Bytes pdu);
  void heard_noise(const HeardFrame& frame);
  /// Each read that the noise may have been counts as unanswered.
  void note_damaged_reads(const HeardFrame& noise, const std::vector<NoiseReading>& readings,
                          bool is_the_reply);
  bool passes_for_reply(const std::vector<NoiseReading>& readings, std::size_t size) const;
  /// For noise that passes for the awaited reply.
  bool settles_read(const HeardFrame& noise) const;
  void heard_reply(const HeardFrame& frame);
  void heard_stray(const HeardFrame& frame);
  /// Ends the open request, whose reply may still come.
  void give_up(Time at);
  /// Ends it without a value, and awaits no reply.
  void close_request(Time at);
  /// Without `written`, it may have changed anything.
  void note_write(Address address, const std::optional<Block>& written = {}, Time now = {});
  bool applies_writes() const { return line_.settings.overheard_writes == OverheardWrites::apply; }
  void report(const HeardFrame& frame, std::optional<Discard> discarded, bool is_request = false);
  void report(const HeardRequest& request, Outcome outcome, const HeardFrame* reply);

  const LineContext& line_;
  Devices& devices_;
  TrafficReader reader_;
  /// The request that came last, while its reply would follow it directly.
  std::optional<HeardRequest> open_;
  NoiseRun noise_;
  KnownReads known_reads_;
  std::map<Address, UnansweredRequests> unanswered_;
};

}  // namespace rtugate
