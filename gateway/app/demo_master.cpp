#include "gateway/app/demo_master.hpp"

#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/read.hpp>
#include <asio/write.hpp>

#include "common/base/time.hpp"
#include "common/modbus/mbap.hpp"

namespace rtugate {
namespace {

using asio::ip::tcp;

constexpr Duration time_between_reads = 40ms;

/// Throws when the connection ends.
void read_registers(tcp::socket& socket, Unit unit) {
  const Frame request = mbap_frame(1, unit, Pdu{3, 0, 100, 0, 10});
  asio::write(socket, asio::buffer(request.data(), request.size()));
  std::array<std::uint8_t, max_mbap_frame> reply{};
  asio::read(socket, asio::buffer(reply, mbap_header));
  asio::read(socket, asio::buffer(reply, word_at(reply, 4) - 1U));
}

}  // namespace

std::jthread start_demo_master(const Endpoint& gateway, const std::vector<Unit>& units) {
  return std::jthread([gateway, units](const std::stop_token& stop) {
    asio::io_context io;
    tcp::socket socket(io);
    for (std::size_t turn = 0; !stop.stop_requested(); ++turn) {
      try {
        if (!socket.is_open()) socket.connect({asio::ip::make_address(gateway.host), gateway.port});
        read_registers(socket, units[turn % units.size()]);
      } catch (const std::system_error&) {
        socket = tcp::socket(io);  // the gateway is stopping, or has made room for another
      }
      std::this_thread::sleep_for(time_between_reads);
    }
  });
}

}  // namespace rtugate
