#include "gateway/commissioning/prober.hpp"

#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <array>

namespace rtugate {

class Prober::Listener : public LineObserver {
 public:
  void wire_bytes(const WireBytes& bytes) override {
    if (!bytes.discarded || bytes.discarded == Discard::echo) return;
    const bool is_about_the_asked =
        bytes.discarded == Discard::noise || bytes.discarded == Discard::other_address;
    const auto address = is_about_the_asked ? bytes.asked : bytes.address;
    if (!address || (bytes.discarded == Discard::noise && bytes.bytes.size() < min_rtu_frame))
      return;
    constexpr std::size_t max_signs = 1024;
    if (signs.size() >= max_signs) return;
    signs.push_back({*bytes.discarded, *address, bytes.address.value_or(*address), bytes.at});
  }

  std::vector<Sign> signs;
};

Prober::Prober(std::unique_ptr<SerialDevice> device)
    : device_(std::move(device)), listener_(std::make_shared<Listener>()), context_{{}, listener_} {
  DeviceSettings& any = context_.settings.defaults;
  any.timeout_rule = TimeoutRule::fixed;
  any.late_reply_window = Duration{};  // any reply shows a device, whichever question it answers
  bus_.opened(Clock::now(), false);
}

std::vector<Prober::Sign> Prober::take_signs() { return std::exchange(listener_->signs, {}); }

std::optional<Problem> Prober::set_direction(const DirectionSettings& direction) {
  if (direction == context_.settings.direction) return std::nullopt;
  context_.settings.direction = direction;
  bus_.opened(Clock::now(), false);  // whether the adapter echoes may depend on it
  return device_->set_direction(direction);
}

std::optional<Problem> Prober::set_wire(const Wire& wire) {
  listener_->signs.clear();
  context_.settings.defaults.wire = wire;
  return device_->set_wire(wire);
}

Expected<Result> Prober::ask(Address address, Bytes pdu, Duration timeout, bool swapped_crc) {
  context_.settings.defaults.response_timeout = timeout;
  context_.settings.defaults.swapped_crc = swapped_crc;
  devices_.settings_changed();
  auto problem = await_silence();
  if (!problem) problem = send(address, pdu);
  while (!problem && bus_.is_transacting()) problem = step(never);
  if (problem) return *problem;
  return result_;
}

std::optional<Problem> Prober::listen(Duration duration) {
  for (const Time end = Clock::now() + duration; Clock::now() < end;) {
    if (auto problem = step(end)) return problem;
  }
  return std::nullopt;
}

std::optional<Problem> Prober::await_silence() {
  const Wire& wire = context_.settings.defaults.wire;
  const Time limit = Clock::now() + 3s + wire.time_of(max_rtu_frame);
  // Some devices miss a request that closely follows a neighbour's reply.
  const DeviceSettings cautious{.wire = wire, .gap = 20ms};
  do {
    if (auto problem = step(bus_.free_at(cautious))) return problem;
    if (Clock::now() > limit) {
      return Problem{
          "the bus never falls silent; disconnect any other master, and check the wiring"};
    }
  } while (Clock::now() < bus_.free_at(cautious));
  return std::nullopt;
}

std::optional<Problem> Prober::send(Address address, Bytes pdu) {
  const SerialDevice::Sending sending =
      device_->send(bus_.transmit({address, Pdu(pdu)}, Clock::now()));
  bus_.sent(sending.at.value_or(Clock::now()));
  return sending.problem;
}

std::optional<Problem> Prober::step(Time limit) {
  const Duration wait =
      std::clamp<Duration>(std::min(limit, bus_.deadline()) - Clock::now(), {}, 1s);
  pollfd port{device_->descriptor(), POLLIN, 0};
  if (::poll(&port, 1, static_cast<int>((wait + 999us) / 1ms)) > 0) {
    std::array<std::uint8_t, 1024> buffer{};
    const ssize_t size = ::read(port.fd, buffer.data(), buffer.size());
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
      return Problem{fmt::format("lost {}: it was unplugged", device_->description())};
    }
    if (size > 0) bus_.received(Bytes(buffer).first(static_cast<std::size_t>(size)), Clock::now());
  }
  bus_.advance(Clock::now());
  return std::nullopt;
}

void Prober::transmission_ended(const Ending& ending, Time /*now*/) { result_ = ending.result; }

}  // namespace rtugate
