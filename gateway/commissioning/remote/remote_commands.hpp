#pragma once

#include <string>

// Commands that ask the gateway which serves HTTP at `http`. Each returns the exit status.
namespace rtugate {

int ask_health(const std::string& http);
/// The plant on one screen. It fails if a line, a serial listener or a device is down.
int show_status(const std::string& http, bool as_json);
/// Fills a new or empty folder with what support needs.
int write_report(const std::string& http, const std::string& folder);

}  // namespace rtugate
