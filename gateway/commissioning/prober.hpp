#pragma once

#include <memory>
#include <set>

#include "gateway/core/bus/bus.hpp"
#include "gateway/line/serial_device.hpp"

namespace rtugate {

/// Asks one question at a time on a serial port, and waits for its end. It finds replies as a line
/// does, so echo, noise and late replies are not taken for the answer.
class Prober : private Bus::Owner {
 public:
  /// What has been heard besides the answers, since the last `set_wire`.
  struct Signs {
    /// Where something came too late or damaged, so that a device may be there.
    std::set<Address> addresses;
    std::set<Address> swapped_crcs;
    bool other_master = false;
  };

  explicit Prober(std::unique_ptr<SerialDevice> device);

  std::optional<Problem> set_wire(const Wire& wire);
  /// A problem is one with the port, or a bus that never falls silent.
  Expected<Result> ask(Address address, Bytes pdu, Duration timeout, bool swapped_crc = false);
  /// Gives late replies the time to come.
  std::optional<Problem> listen(Duration duration);

  const Signs& signs() const;
  bool adapter_echoes() const { return bus_.echo() == Echo::yes; }

 private:
  class Listener;

  void transmission_ended(const Ending& ending, Time now) override;
  void late_reply_heard(Address /*address*/) override {}
  std::optional<Problem> await_silence();
  std::optional<Problem> send(Address address, Bytes pdu);
  /// Waits for bytes, the bus's next deadline, or `limit`.
  std::optional<Problem> step(Time limit);

  std::unique_ptr<SerialDevice> device_;
  std::shared_ptr<Listener> listener_;
  LineContext context_;
  Bus bus_{context_, *this};
  Result result_{};
};

}  // namespace rtugate
