#include "gateway/app/lines.hpp"

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <filesystem>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

bool is_same_port(const std::string& a, const std::string& b) {
  std::error_code missing;
  if (a == b) return true;
  const auto real = std::filesystem::canonical(a, missing);
  return !missing && real == std::filesystem::canonical(b, missing);
}

}  // namespace

LineDirectory Lines::apply(const std::vector<LineSettings>& lines, Monitor& monitor) {
  const std::lock_guard lock(mutex_);
  std::vector<Running*> workers(lines.size());
  const auto is_taken = [&](const Running& line) {
    return line.is_stopping || std::ranges::find(workers, &line) != workers.end();
  };
  const auto hand_over = [&](auto is_same_line) {
    for (std::size_t index = 0; index < lines.size(); ++index) {
      for (Running& line : running_) {
        if (workers[index] != nullptr || is_taken(line)) continue;
        if (is_same_line(line, lines[index])) workers[index] = &line;
      }
    }
  };
  // The port counts before the name: the replies that are owed belong to the bus.
  hand_over([](auto& line, auto& next) { return is_same_port(line.port, next.port_name()); });
  hand_over([](auto& line, auto& next) { return line.name == next.name; });
  for (auto line = running_.begin(); line != running_.end(); ++line) {
    if (is_taken(*line)) continue;
    log::info("line {}: removed", line->name);
    retire(line);
  }

  LineDirectory directory;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    const LineSettings& settings = lines[index];
    LineContext context{settings, monitor.line_observer(settings.name)};
    Running& line = workers[index] != nullptr ? *workers[index] : running_.emplace_back();
    if (line.worker) {
      line.worker->reconfigure(std::move(context));
    } else {
      line.worker = std::make_unique<Worker>(std::move(context));
    }
    line.name = settings.name;
    line.port = settings.port_name();
    directory.emplace(line.name, LineEntry{line.name, line.worker.get(), settings.broadcast});
  }
  return directory;
}

void Lines::stop(std::function<void()> done) {
  when_none_left_ = std::move(done);
  if (running_.empty()) when_none_left_();
  for (auto line = running_.begin(); line != running_.end(); ++line) {
    if (!line->is_stopping) retire(line);
  }
}

void Lines::retire(std::list<Running>::iterator line) {
  line->is_stopping = true;
  line->worker->stop([this, line] {
    asio::post(io_, [this, line] {
      const std::lock_guard lock(mutex_);
      running_.erase(line);
      if (running_.empty() && when_none_left_) when_none_left_();
    });
  });
}

bool Lines::make_progress(Duration patience) {
  const std::lock_guard lock(mutex_);
  bool all = true;
  for (const Running& line : running_) {
    if (line.worker->makes_progress(patience)) continue;
    log::error("line {}: its thread is stuck, most likely in the driver of {}", line.name,
               line.port);
    all = false;
  }
  return all;
}

}  // namespace rtugate
