#include "gateway/app/lines.hpp"

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <map>
#include <set>

#include "common/base/log.hpp"

namespace rtugate {

LineDirectory Lines::apply(const std::vector<LineSettings>& lines, Monitor& monitor) {
  const auto shelves = ports_.shelves_for(lines, Clock::now());
  const std::lock_guard lock(mutex_);
  const std::vector<Running*> workers = predecessors(lines, shelves);
  const std::set<const Running*> staying(workers.begin(), workers.end());
  for (auto line = running_.begin(); line != running_.end(); ++line) {
    if (line->is_stopping || staying.contains(&*line)) continue;
    log::info("line {}: removed", line->name);
    retire(line);
  }

  LineDirectory directory;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    const LineSettings& settings = lines[index];
    LineContext context{settings, monitor.line_observer(settings.name)};
    Running& line = workers[index] != nullptr ? *workers[index] : running_.emplace_back();
    if (line.worker) {
      line.worker->reconfigure(std::move(context), shelves[index]);
    } else {
      line.worker = std::make_unique<Worker>(std::move(context), shelves[index]);
    }
    line.name = settings.name;
    line.port = settings.port_name();
    line.shelf = shelves[index];
    directory.emplace(line.name, LineEntry{line.name, line.worker.get(), settings.broadcast});
  }
  return directory;
}

/// For each line, the running one whose worker and queue it takes over, if any. The port counts
/// before the name.
std::vector<Lines::Running*> Lines::predecessors(
    const std::vector<LineSettings>& lines,
    const std::vector<std::shared_ptr<MemoryShelf>>& shelves) {
  std::map<std::shared_ptr<MemoryShelf>, std::size_t> by_port;
  std::map<std::string_view, std::size_t> by_name;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    by_port[shelves[index]] = by_name[lines[index].name] = index;
  }
  std::vector<Running*> workers(lines.size());
  for (Running& line : running_) {
    if (line.is_stopping) continue;
    if (by_port.contains(line.shelf)) {
      workers[by_port[line.shelf]] = &line;
    } else if (by_name.contains(line.name) && workers[by_name[line.name]] == nullptr) {
      workers[by_name[line.name]] = &line;
    }
  }
  return workers;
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
