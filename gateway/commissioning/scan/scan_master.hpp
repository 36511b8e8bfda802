#pragma once

#include <memory>
#include <vector>

#include "gateway/commissioning/link.hpp"
#include "gateway/core/bus/bus.hpp"

namespace rtugate {

/// How a device bends the rules, as far as a read can show.
struct Habits {
  bool swapped_crc = false;
  std::optional<Address> reply_address;
  bool loses_transaction_ids = false;

  bool operator==(const Habits&) const = default;
};

/// Asks one request at a time, and waits for its end. It finds replies as a line does, so echo,
/// noise and late replies are not taken for the answer.
class ScanMaster : private Bus::Owner {
 public:
  /// Something other than an answer, which says that a device may be there.
  struct Clue {
    Discard kind;
    Address address;
    /// For `other_address`: whose frame it was.
    Address sender;
    Time at;
  };

  ScanMaster(std::unique_ptr<Link> link, const LineSettings& line);

  std::optional<Problem> set_direction(const DirectionSettings& direction);
  std::optional<Problem> set_wire(const Wire& wire);
  /// For reads only, since it asks again if the far end closes. `interrupted` means that it keeps
  /// doing so. A problem is one with the port, or a bus that never falls silent.
  Expected<Result> ask(Address address, Bytes pdu, Duration timeout, const Habits& habits);
  /// Gives late replies the time to come.
  std::optional<Problem> listen(Duration duration);

  /// Those that have come since the last call.
  std::vector<Clue> take_clues();
  /// From the start of the last request to the end of its transaction.
  Duration round_trip() const { return round_trip_; }
  bool adapter_echoes() const { return bus_.echo() == Echo::yes; }

 private:
  class Listener;

  void transmission_ended(const Ending& ending, Time now) override;
  void late_reply_came(const Transmission&, const Result&, Time, Time) override {}
  void expect(Address address, Duration timeout, const Habits& habits);
  std::optional<Problem> transact(Address address, Bytes pdu);
  std::optional<Problem> await_silence();
  /// Waits for bytes, the bus's next deadline, or `limit`.
  std::optional<Problem> step(Time limit);

  std::unique_ptr<Link> link_;
  std::shared_ptr<Listener> listener_;
  LineContext context_;
  Devices devices_{context_};
  Bus bus_{context_, devices_, *this};
  Result result_{};
  Duration round_trip_{};
  /// Whether a request on this connection has gone without its reply.
  bool may_bring_late_reply_ = false;
  bool has_heard_device_ = false;
};

}  // namespace rtugate
