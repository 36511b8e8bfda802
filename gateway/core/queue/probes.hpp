#pragma once

#include <map>
#include <vector>

#include "gateway/core/bus/bus.hpp"

namespace rtugate {

/// The reads that have been refused because they are expected to fail, and when one of them is
/// tried all the same. Devices take turns, and so do the reads of each.
///
/// Such a probe is a copy that the gateway sends itself, in idle time where there is any. Where it
/// may make none, it is the master's own read when that comes again.
class Probes {
 public:
  /// What the line would do instead of a probe.
  enum class Instead { nothing, failing_read, useful_work };

  struct Next {
    Address address{};
    Pdu read;
    Time due = never;
  };

  explicit Probes(Devices& devices) : devices_(devices) {}

  /// A master asks for a read that is expected to fail. Whether it goes out as a probe; if not, it
  /// waits for its turn.
  bool admit(Address address, Bytes read, Time now);
  /// Finds the copy whose turn it is.
  Next choose(Instead instead, Time now);

  /// A copy goes out.
  void start(const Next& probe, Time now);
  /// From then on, the copy that is on the wire keeps something useful waiting.
  void note_waiting(Time since) { waiting_since_ = std::min(waiting_since_, since); }
  /// A request that came at that time has ended too late for its master.
  void note_too_late(Time received, Time now);
  /// For every transaction. `is_masters_probe` if a master's own read went as one.
  void ended(const Ending& ending, bool is_masters_probe, Time now);
  void clear();

 private:
  /// Lets probes have one part in 13 of the time, which stays under a tenth over short stretches
  /// too. The read whose turn it is may overdraw it once, or a master that asks more often would
  /// always come first.
  struct Budget {
    Time in_turn = long_ago;
    Time out_of_turn = long_ago;

    void pay(Duration cost, Time now);
    /// A probe has become cheaper, since its device is quick again.
    void reprice(Duration cost, Time now);
  };

  struct Refused {
    std::vector<std::uint8_t> read;
    bool may_be_copied;
    Time last_tried;
    Time last_asked;
    /// It has failed as a probe, and has not been refused since.
    bool has_had_its_try = false;
  };

  struct OfDevice {
    Budget budget;
    std::map<Digest, Refused> reads;
  };

  bool has_waited_longest(const Refused& read, Time now) const;
  void failed(const Transmission& probe, Time now);
  void forget_needless(Address address, Time now);

  Devices& devices_;
  std::map<Address, OfDevice> refused_;
  /// For the time that probes keep masters waiting.
  Budget line_;
  /// The copy that is on the wire or waits for its retry, and how often it has gone out.
  Next open_;
  int tries_ = 0;
  Time waiting_since_ = never;
  /// The end of the last copy, and for how long the line had been of no use at its start.
  Time copy_ended_ = long_ago;
  Duration unused_for_{};
  bool follows_probe_ = false;
  /// The last run of useful transactions without an idle moment.
  Time busy_from_ = long_ago;
  Time busy_until_ = long_ago;
};

}  // namespace rtugate
