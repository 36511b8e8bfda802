#include "config/mbusd/keys.hpp"

#include <array>

#include "config/words.hpp"

namespace rtugate::mbusd {
namespace {

void read_device(const Setting& setting, Instance& instance) {
  instance.device = setting.text();
  if (instance.device.empty()) setting.fail("expected a path such as /dev/ttyUSB0");
  if (instance.device.find_first_of("$%") != std::string::npos) {
    setting.fail("expected the port's path in place of the variable, such as /dev/ttyUSB0");
  }
  if (instance.device.starts_with('/')) return;
  instance.device = "/dev/" + instance.device;
  setting.remark("taken as " + instance.device);
}

void read_mode(const Setting& setting, Instance& instance) {
  const auto format = parse_format(setting.text());
  if (!format || format->data_bits != 8) {
    setting.fail("expected 8 data bits, parity n, e or o, and 1 or 2 stop bits, as in 8n1");
  }
  instance.wire.format = *format;
}

void read_address(const Setting& setting, Instance& instance) {
  instance.listen.host = setting.text();
  if (!parse_ip(instance.listen.host)) setting.fail("expected an IPv4 or IPv6 address");
}

void read_trx_control(const Setting& setting, Instance& instance) {
  using enum Instance::TrxControl;
  constexpr std::array controls{addc, rts_1, rts_1, rts_0, sysfs_1, sysfs_0};
  instance.trx_control =
      controls[setting.word({"addc", "rts", "rts_1", "rts_0", "sysfs_1", "sysfs_0"})];
}

void read_logfile(const Setting& setting, Instance& /*instance*/) {
  if (setting.value.starts_with('-')) return;  // no file
  setting.remark("not carried over; rtugate logs to stderr, and so under systemd to the journal");
}

using KeyReader = void (*)(const Setting&, Instance&);

/// The keys and limits of mbusd's cfg.c and conn.h.
const std::map<std::string_view, KeyReader> key_readers{
    {"device", read_device},
    {"speed", [](auto& from, auto& to) { to.wire.baud = from.whole_number(min_baud, max_baud); }},
    {"mode", read_mode},
    {"address", read_address},
    {"port", [](auto& from,
                auto& to) { to.listen.port = static_cast<std::uint16_t>(from.number(1, 65535)); }},
    {"maxconn", [](auto& from, auto& to) { to.maxconn = from.number(1, 128); }},
    {"retries", [](auto& from, auto& to) { to.retries = from.number(0, 15); }},
    {"pause", [](auto& from, auto& to) { to.pause_ms = from.number(1, 10'000); }},
    {"wait", [](auto& from, auto& to) { to.wait_ms = from.number(1, 10'000); }},
    {"timeout", [](auto& from, auto& to) { to.timeout_s = from.number(0, 1000); }},
    {"replyonbroadcast", [](auto& from, auto& to) { to.reply_on_broadcast = from.yes_or_no(); }},
    {"enable_rs485", [](auto& from, auto& to) { to.enable_rs485 = from.yes_or_no(); }},
    {"trx_control", read_trx_control},
    {"trx_sysfile", [](auto& from, auto& to) { to.trx_sysfile = from.text(); }},
    {"loglevel", [](auto& /*from*/, auto& /*to*/) {}},
    {"logfile", read_logfile},
};

}  // namespace

void set_key(std::string_view key, const Setting& setting, Instance& instance) {
  const auto reader = key_readers.find(key);
  if (reader == key_readers.end()) {
    std::vector<std::string_view> keys;
    keys.reserve(key_readers.size());
    for (const auto& known : key_readers) keys.push_back(known.first);
    setting.fail("mbusd has no such key" + alternatives(key, keys));
  }
  const Instance before = instance;
  reader->second(setting, instance);
  if (before.places.contains(key) && instance.values() != before.values()) {
    const auto& [source, place] = before.places.at(key);
    setting.remark("as in mbusd, this replaces " +
                   (source == setting.source ? place : source + ": " + place));
  }
  instance.places[reader->first] = {setting.source, setting.place};
}

}  // namespace rtugate::mbusd
