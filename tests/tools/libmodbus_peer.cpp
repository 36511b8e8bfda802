// libmodbus at either end of the gateway.
//   libmodbus-peer device PATH BAUD   an RTU device at address 1, 8N1
//   libmodbus-peer master PORT        writes all 256 byte values to unit 1, and reads them back
//   libmodbus-peer master PATH BAUD   the same as a serial master, 8N1
//   libmodbus-peer poll PORT          reads 400 registers one by one, at the default timeout, and
//                                     prints each value, or -1
//   libmodbus-peer recover PORT       the same, with the library's own recovery from errors
#include <modbus.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <string>

namespace {

int serve(modbus_t* link) {
  modbus_mapping_t* memory = modbus_mapping_new(256, 256, 256, 256);
  std::array<std::uint8_t, MODBUS_RTU_MAX_ADU_LENGTH> request{};
  std::puts("ready");
  std::fflush(stdout);
  modbus_set_byte_timeout(link, 5, 0);
  while (true) {
    const int size = modbus_receive(link, request.data());
    if (size > 0) modbus_reply(link, request.data(), size, memory);
    if (size < 0 && errno != EMBBADCRC && errno != ETIMEDOUT) break;
  }
  modbus_mapping_free(memory);
  return 0;
}

int round_trip(modbus_t* link) {
  constexpr int count = 64;
  modbus_set_response_timeout(link, 20, 0);
  modbus_set_byte_timeout(link, 5, 0);
  for (int first_byte = 0; first_byte < 256; first_byte += 2 * count) {
    std::array<std::uint16_t, count> written{};
    std::array<std::uint16_t, count> read{};
    for (int index = 0; index < count; ++index) {
      written[index] = static_cast<std::uint16_t>((first_byte + 2 * index) * 257 + 1);
    }
    if (modbus_write_registers(link, 0, count, written.data()) != count ||
        modbus_read_registers(link, 0, count, read.data()) != count || read != written) {
      std::printf("failed: %s\n", modbus_strerror(errno));
      return 1;
    }
  }
  std::puts("all 256 byte values came back");
  return 0;
}

int poll_registers(modbus_t* link) {
  for (int address = 0; address < 400; ++address) {
    std::uint16_t value = 0;
    std::printf("%d\n", modbus_read_registers(link, address, 1, &value) == 1 ? value : -1);
    std::fflush(stdout);
    ::usleep(50'000);
  }
  return 0;
}

int act_as(const std::string& role, modbus_t* link) {
  if (role == "device") return serve(link);
  if (role == "master") return round_trip(link);
  if (role == "recover") {
    const int both = MODBUS_ERROR_RECOVERY_LINK | MODBUS_ERROR_RECOVERY_PROTOCOL;
    // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): the values are flags
    modbus_set_error_recovery(link, static_cast<modbus_error_recovery_mode>(both));
  }
  return poll_registers(link);
}

}  // namespace

int main(int count, char** arguments) {
  const bool is_serial = count == 4;
  ::alarm(600);  // as long as a guest may run
  modbus_t* link = is_serial ? modbus_new_rtu(arguments[2], std::stoi(arguments[3]), 'N', 8, 1)
                             : modbus_new_tcp("127.0.0.1", std::stoi(arguments[2]));
  modbus_set_slave(link, 1);
  int status = 1;
  if (modbus_connect(link) == 0) status = act_as(arguments[1], link);
  modbus_close(link);
  modbus_free(link);
  return status;
}
