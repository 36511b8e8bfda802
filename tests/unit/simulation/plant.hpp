#pragma once

#include "common/simulator/bus.hpp"
#include "tests/unit/simulation/history.hpp"

namespace rtugate::test {

/// The devices of a run, and what befalls them. It writes down what each really answers.
class Plant {
 public:
  Plant(Run& run, History& history);
  Plant(const Plant&) = delete;

  /// The gateway sends a frame. One that `is_lost` reaches no device.
  void write(Bytes frame, int baud, bool is_lost);
  Time wake_at() const { return wake_at_; }
  void tend();
  /// Brings the devices back to health. Returns when the last reply that was delayed will be over.
  Time heal();

  sim::Bus bus;
  std::function<void(const sim::Heard&)> on_request;
  /// A Modbus TCP device loses its connection with its power.
  std::function<void()> on_power_cut;

 private:
  struct Trouble {
    Time slow_until = long_ago;
    Duration least_delay{};
    Duration most_delay{};
    /// Of its next reply only.
    Duration next_delay{};
    Time power_returns = never;
    bool is_losing = false;
  };

  void add_device(Address address);
  void heard(const sim::Heard& request);
  std::vector<sim::Burst> reply(const sim::Heard& request, const Data& frame);
  bool is_lost(Trouble& trouble);
  void begin_trouble();
  void cut_power(sim::Device& device, Duration span);
  sim::Device& device_at(Address address) { return bus.devices[number(address) - 1]; }
  Trouble& trouble_of(Address address) { return troubles_[number(address) - 1]; }

  Run& run_;
  History& history_;
  std::array<Trouble, number(absent_device)> troubles_;
  /// Of the last request.
  Address asked_{};
  Time last_reply_ends_ = long_ago;
  Time next_trouble_ = Run::start;
  Time wake_at_ = Run::start;
};

}  // namespace rtugate::test
