#pragma once

#include <memory>
#include <vector>

#include "gateway/core/bus/bus.hpp"
#include "gateway/line/serial_device.hpp"

namespace rtugate {

/// Asks one question at a time on a serial port, and waits for its end. It finds replies as a line
/// does, so echo, noise and late replies are not taken for the answer.
class Prober : private Bus::Owner {
 public:
  /// Something other than an answer, which says that a device may be there.
  struct Sign {
    Discard kind;
    Address address;
    /// For `other_address`: whose frame it was.
    Address sender;
    Time at;
  };

  explicit Prober(std::unique_ptr<SerialDevice> device);

  std::optional<Problem> set_direction(const DirectionSettings& direction);
  std::optional<Problem> set_wire(const Wire& wire);
  /// A problem is one with the port, or a bus that never falls silent.
  Expected<Result> ask(Address address, Bytes pdu, Duration timeout, bool swapped_crc = false);
  /// Gives late replies the time to come.
  std::optional<Problem> listen(Duration duration);

  /// Those that have come since the last call.
  std::vector<Sign> take_signs();
  bool adapter_echoes() const { return bus_.echo() == Echo::yes; }

 private:
  class Listener;

  void transmission_ended(const Ending& ending, Time now) override;
  void late_reply_came(const Transmission&, const Result&, Time) override {}
  std::optional<Problem> await_silence();
  std::optional<Problem> send(Address address, Bytes pdu);
  /// Waits for bytes, the bus's next deadline, or `limit`.
  std::optional<Problem> step(Time limit);

  std::unique_ptr<SerialDevice> device_;
  std::shared_ptr<Listener> listener_;
  LineContext context_;
  Devices devices_{context_};
  Bus bus_{context_, devices_, *this};
  Result result_{};
};

}  // namespace rtugate
