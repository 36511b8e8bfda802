#pragma once

#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include "gateway/commissioning/scan/scan.hpp"

namespace rtugate {

/// Shares stderr among the scans of several ports, each on its thread. Progress is that of the one
/// furthest behind: on a terminal one line that is written over, in a file a line every ten
/// seconds.
class ScanConsole {
 public:
  explicit ScanConsole(bool has_several_ports);

  /// With the line's name, if there are several.
  void remark(const ScanPlan& plan, std::string_view text);
  void show(const ScanPlan& plan, const ScanProgress& progress);
  void ended(const ScanPlan& plan);

 private:
  void erase_progress() const;

  const bool has_several_ports_;
  const bool is_terminal_;
  const Time started_ = Clock::now();
  std::mutex mutex_;
  /// The part that is done of each running scan, by its line's name.
  std::map<std::string, double> done_;
  Time shown_at_ = long_ago;
  std::string shown_pass_;
};

}  // namespace rtugate
