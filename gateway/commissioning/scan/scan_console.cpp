#include "gateway/commissioning/scan/scan_console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "common/base/exit_status.hpp"

namespace rtugate {

ScanConsole::ScanConsole(bool has_several_ports)
    : has_several_ports_(has_several_ports), is_terminal_(::isatty(STDERR_FILENO) != 0) {}

void ScanConsole::remark(const ScanPlan& plan, std::string_view text) {
  const std::lock_guard lock(mutex_);
  erase_progress();
  say(has_several_ports_ ? fmt::format("{}: {}", plan.line.name, text) : std::string(text));
}

void ScanConsole::show(const ScanPlan& plan, const ScanProgress& progress) {
  const std::lock_guard lock(mutex_);
  const double done = done_[plan.line.name] = progress.done;
  if (std::ranges::any_of(done_, [&](const auto& other) { return other.second < done; })) return;
  const Time now = Clock::now();
  std::string pass =
      plan.line.transport.is_remote() ? plan.line.transport.name() : to_string(progress.wire);
  if (const auto polarity = progress.direction.polarity) {
    pass += fmt::format(", polarity {}", word_for(*polarity));
  }
  if (!is_terminal_ && now - shown_at_ < 10s && pass == shown_pass_) return;
  shown_at_ = now;
  shown_pass_ = pass;
  std::string text =
      fmt::format("{:3.0f}% done; at {}, address {}", 100 * done, pass, number(progress.address));
  if (done > 0) {
    const auto left = static_cast<long>(in_seconds(now - started_) * (1 - done) / done) + 1;
    text += fmt::format("; about {}:{:02} left", left / 60, left % 60);
  }
  erase_progress();
  fmt::print(stderr, "{}{}", text, is_terminal_ ? "" : "\n");
}

void ScanConsole::ended(const ScanPlan& plan) {
  const std::lock_guard lock(mutex_);
  done_.erase(plan.line.name);
  erase_progress();
}

void ScanConsole::erase_progress() const {
  if (is_terminal_) fmt::print(stderr, "\r\033[K");
}

}  // namespace rtugate
