// released/ holds the examples as they were shipped, and people run copies of them. Never edit one:
// each must load, and mean what it meant. So the defaults are spelt out here too.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "config/load.hpp"

namespace rtugate::test {
namespace {

using testing::ElementsAre;

constexpr const char* released_folder = "tests/unit/config/released/";
constexpr Wire wire_9600_8n1{9600, {8, Parity::none, 1}};

Settings released(const std::string& name, std::size_t warnings = 0) {
  const auto loaded = load_configuration(released_folder + name);
  if (!loaded) throw std::runtime_error(loaded.problem().message);
  EXPECT_EQ(loaded->warnings.size(), warnings);
  return loaded->settings;
}

LineSettings plain_line(const char* name, const char* serial,
                        Wire wire = {19200, {8, Parity::even, 1}}) {
  return {.name = name,
          .transport = Transport::serial(serial),
          .framing = Framing::rtu,
          .direction = {.control = DirectionSettings::Control::automatic},
          .echo = Echo::automatic,
          .queue_timeout = 3s,
          .max_queue = 1024,
          .broadcast = true,
          .broadcast_pause = 100ms,
          .pause_after_timeout = 0ms,
          .connect_timeout = 3s,
          .pause_after_connect = 0ms,
          .defaults = {.wire = wire,
                       .response_timeout = 500ms,
                       .timeout_rule = TimeoutRule::stretches,
                       .min_interval = 0ms,
                       .error_retries = 1,
                       .timeout_retries = 0,
                       .retry_writes = false,
                       .swapped_crc = false,
                       .offline_after = 3,
                       .share_reads = ShareReads::off,
                       .cache = 0ms}};
}

void fix_timeout(DeviceSettings& device, Duration timeout) {
  device.response_timeout = timeout;
  device.timeout_rule = TimeoutRule::fixed;
}

/// Each route of each listener, as ":502 units 1-9 to meters at 1".
std::vector<std::string> routes_of(const Settings& settings) {
  std::vector<std::string> all;
  for (const ListenerSettings& listener : settings.listeners) {
    for (const RouteSettings& route : listener.routes) {
      for (const auto [first, last] : route.units.intervals()) {
        all.push_back(fmt::format("{} units {}-{} to {} at {}", to_string(listener.listen), first,
                                  last, fmt::join(route.lines, "+"), first + route.offset));
      }
    }
  }
  return all;
}

bool admits(const MasterRule& rule, const char* ip) {
  return !rule.from || contains(*rule.from, parse_ip(ip).value_or(IpAddress{}));
}

TEST(TheReleasedExample, OfThePackageOpensNoLineAndAdmitsEveryone) {
  const Settings settings = released("rtugate.json.in", 1);
  EXPECT_TRUE(settings.lines.empty());
  ASSERT_EQ(settings.listeners.size(), 1U);
  EXPECT_EQ(to_string(settings.listeners[0].listen), ":502");
  EXPECT_EQ(settings.listeners[0].max_connections, 1024U);
  EXPECT_EQ(settings.listeners[0].idle_timeout, 0s);
  EXPECT_TRUE(settings.http && to_string(settings.http->listen) == ":9502" &&
              settings.http->inspect_from == loopback_networks());
  ASSERT_EQ(settings.masters.size(), 1U);
  EXPECT_TRUE(admits(settings.masters[0], "198.51.100.1"));
  EXPECT_EQ(settings.masters[0].access, Access::read_write);
}

TEST(TheReleasedExample, OneAdapterGivesOnlyTheBoilerMoreTime) {
  const Settings settings = released("one-adapter.json");
  LineSettings line = plain_line("meters", "/dev/ttyUSB0", wire_9600_8n1);
  DeviceSettings& boiler = line.devices[Address{7}] = line.defaults;
  boiler.name = "boiler";
  fix_timeout(boiler, 1500ms);
  EXPECT_THAT(settings.lines, ElementsAre(line));
  EXPECT_THAT(routes_of(settings), ElementsAre(":502 units 1-255 to meters at 1"));
}

TEST(TheReleasedExample, AsciiLineHasSevenDataBits) {
  LineSettings line = plain_line("scales", "/dev/ttyUSB0", {9600, {7, Parity::even, 1}});
  line.framing = Framing::ascii;
  EXPECT_THAT(released("ascii-line.json").lines, ElementsAre(line));
}

TEST(TheReleasedExample, HoneywellTakesUnitZeroToAddressOne) {
  const Settings settings = released("honeywell-uda2182.json");
  EXPECT_THAT(settings.lines, ElementsAre(plain_line("analyser", "/dev/ttyUSB0", wire_9600_8n1)));
  EXPECT_THAT(routes_of(settings), ElementsAre(":502 units 0-0 to analyser at 1"));
}

TEST(TheReleasedExample, RtuOverTcpHasAPortForEachFraming) {
  const Settings settings = released("rtu-over-tcp.json");
  EXPECT_THAT(settings.lines, ElementsAre(plain_line("meters", "/dev/ttyUSB0", wire_9600_8n1)));
  ASSERT_THAT(routes_of(settings),
              ElementsAre(":502 units 1-255 to meters at 1", ":4001 units 1-255 to meters at 1"));
  EXPECT_EQ(settings.listeners[0].framing, Framing::mbap);
  EXPECT_EQ(settings.listeners[1].framing, Framing::rtu);
}

TEST(TheReleasedExample, SerialServerSpeaksRtuWithAFixedTimeout) {
  LineSettings line = plain_line("barn", "", wire_9600_8n1);
  line.transport = Transport::tcp({"barn.example", 4001});
  fix_timeout(line.defaults, 800ms);
  EXPECT_THAT(released("serial-server.json").lines, ElementsAre(line));
}

TEST(TheReleasedExample, SeveralLinesAreChosenByUnitAndByPort) {
  const Settings settings = released("several-lines.json");
  LineSettings drives = plain_line("drives", "/dev/ttyS1");
  drives.direction = {.control = DirectionSettings::Control::kernel};
  EXPECT_THAT(settings.lines,
              ElementsAre(plain_line("meters", "/dev/ttyUSB0", wire_9600_8n1), drives));
  ASSERT_THAT(
      routes_of(settings),
      ElementsAre(":502 units 1-31 to meters at 1", ":502 units 101-110 to drives at 1",
                  ":502 units 0-0 to meters+drives at 0", ":503 units 1-247 to drives at 1"));
  EXPECT_TRUE(settings.listeners[0].routes[2].broadcast_reply);
}

TEST(TheReleasedExample, TcpDeviceHasNoBroadcast) {
  const Settings settings = released("tcp-device.json");
  LineSettings line = plain_line("solar", "");
  line.transport = Transport::tcp({"192.0.2.7", 502});
  line.framing = Framing::mbap;
  line.broadcast = false;
  line.pause_after_connect = 1s;
  line.queue_timeout = 10s;
  fix_timeout(line.defaults, 2s);
  EXPECT_THAT(settings.lines, ElementsAre(line));
  EXPECT_THAT(routes_of(settings), ElementsAre(":502 units 0-255 to solar at 0"));
}

TEST(TheReleasedExample, AccessRulesLetOnlyThePlcWriteEverywhere) {
  const Settings settings = released("access-rules.json");
  EXPECT_THAT(settings.lines, ElementsAre(plain_line("drives", "/dev/ttyUSB0")));
  EXPECT_EQ(settings.audit_log, "/var/log/rtugate/audit.jsonl");
  ASSERT_EQ(settings.masters.size(), 3U);
  const auto rights = [&](std::size_t index) {
    const MasterRule& rule = settings.masters[index];
    EXPECT_EQ(rule.answer_within, std::nullopt);
    EXPECT_LE(rule.writable.size(), 1U);
    const WriteWindow window = rule.writable.empty() ? WriteWindow{} : rule.writable.front();
    EXPECT_EQ(std::tuple(window.units, window.coils), std::tuple(Ranges(0, 255), Ranges()));
    return std::tuple(rule.priority, rule.access, rule.units, window.registers);
  };
  EXPECT_EQ(rights(0), std::tuple(Priority::high, Access::read_write, Ranges(0, 255), Ranges()));
  EXPECT_EQ(rights(1),
            std::tuple(Priority::normal, Access::read, Ranges(0, 255), Ranges(100, 101)));
  EXPECT_EQ(rights(2), std::tuple(Priority::normal, Access::read, Ranges(1, 9), Ranges()));

  const auto rule_for = [&](const char* ip) {
    const auto found =
        std::ranges::find_if(settings.masters, [&](auto& rule) { return admits(rule, ip); });
    return found == settings.masters.end() ? "none" : found->name;
  };
  EXPECT_EQ(rule_for("192.0.2.10"), "plc");
  EXPECT_EQ(rule_for("192.0.2.11"), "panel");
  EXPECT_EQ(rule_for("192.0.2.12"), "office");
  EXPECT_EQ(rule_for("2001:db8::1"), "office");
  EXPECT_EQ(rule_for("198.51.100.1"), "none");
}

TEST(TheReleasedExample, TlsLetsOnlyOperatorsWriteAndHasItsFilesBesideIt) {
  const Settings settings = released("tls.json");
  EXPECT_THAT(settings.lines, ElementsAre(plain_line("drives", "/dev/ttyUSB0")));
  ASSERT_THAT(routes_of(settings),
              ElementsAre(":502 units 1-255 to drives at 1", ":802 units 1-255 to drives at 1"));
  EXPECT_FALSE(settings.listeners[0].tls);
  const TlsSettings tls = settings.listeners[1].tls.value_or(TlsSettings{});
  const std::string folder = released_folder;
  EXPECT_EQ(std::tuple(tls.certificate, tls.key, tls.client_ca, tls.crl),
            std::tuple(folder + "gateway.pem", folder + "gateway.key", folder + "ca.pem", ""));
  ASSERT_EQ(settings.masters.size(), 2U);
  EXPECT_EQ(settings.masters[0].role, "Operator");
  EXPECT_EQ(settings.masters[0].access, Access::read_write);
  EXPECT_EQ(settings.masters[1].role, std::nullopt);
  EXPECT_EQ(settings.masters[1].access, Access::read);
}

}  // namespace
}  // namespace rtugate::test
