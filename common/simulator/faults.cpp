#include "common/simulator/faults.hpp"

#include <algorithm>

#include "common/modbus/rtu.hpp"

namespace rtugate::sim {
namespace {

using Bursts = std::vector<Burst>;

template <typename Change>
Fault changing(Change change) {
  return [change](const Heard&, Data frame) {
    change(frame);
    return Bursts{{frame}};
  };
}

}  // namespace

Fault silent() {
  return [](const Heard&, const Data&) { return Bursts{}; };
}

Fault silent_on(Data pdu) {
  return [pdu = std::move(pdu)](const Heard& request, const Data& frame) {
    return same_bytes(request.pdu, pdu) ? Bursts{} : Bursts{{frame}};
  };
}

Fault late(Duration delay) {
  return [=](const Heard&, const Data& frame) { return Bursts{{frame, delay}}; };
}

Fault slow_and_deaf(Duration delay) {
  return [delay, busy_until = long_ago](const Heard& request, const Data& frame) mutable {
    if (request.at < busy_until) return Bursts{};
    busy_until = request.at + delay;
    return Bursts{{frame, delay}};
  };
}

Fault damaged() {
  return changing([](Data& frame) { frame[frame.size() - 3] ^= 0x01; });
}

Fault cut_off(std::size_t kept) {
  return changing([=](Data& frame) { frame.resize(std::min(kept, frame.size() - 1)); });
}

Fault wrapped(Data before, Data behind) {
  return changing([before = std::move(before), behind = std::move(behind)](Data& frame) {
    frame.insert(frame.begin(), before.begin(), before.end());
    frame.insert(frame.end(), behind.begin(), behind.end());
  });
}

Fault split(std::size_t first_part, Duration pause) {
  return [=](const Heard&, const Data& frame) {
    const auto cut =
        frame.begin() + static_cast<std::ptrdiff_t>(std::min(first_part, frame.size() - 1));
    return Bursts{{{frame.begin(), cut}}, {{cut, frame.end()}, pause}};
  };
}

Fault followed_by(Data bytes, Duration pause) {
  return [bytes = std::move(bytes), pause](const Heard&, const Data& frame) {
    return Bursts{{frame}, {bytes, pause}};
  };
}

Fault instead(Data bytes) {
  return changing([bytes = std::move(bytes)](Data& frame) { frame = bytes; });
}

Fault swapped_crc() {
  return changing([](Data& frame) { std::swap(frame[frame.size() - 2], frame.back()); });
}

Fault from_address(Address address) {
  return changing([=](Data& frame) {
    const Frame other = rtu_frame(address, rtu_pdu(frame));
    frame.assign(other.begin(), other.end());
  });
}

}  // namespace rtugate::sim
