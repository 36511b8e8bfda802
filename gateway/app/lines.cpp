#include "gateway/app/lines.hpp"

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <map>
#include <set>

#include "common/base/log.hpp"
#include "gateway/threads/port_thread.hpp"

namespace rtugate {

Lines::Commit Lines::prepare(const std::vector<LineSettings>& lines, const KnownPorts& ports) {
  std::vector<Origin> origins = predecessors(lines, ports);
  for (Origin& origin : origins) {
    if (origin.predecessor == nullptr) origin.thread = std::make_shared<PortThread>("line");
  }
  return [this, &lines, &ports, origins](Monitor& monitor) {
    return commit(lines, ports, origins, monitor);
  };
}

LineDirectory Lines::commit(const std::vector<LineSettings>& lines, const KnownPorts& ports,
                            const std::vector<Origin>& origins, Monitor& monitor) {
  const std::lock_guard lock(mutex_);
  std::set<const Running*> staying;
  for (const Origin& origin : origins) staying.insert(origin.predecessor);
  for (auto line = running_.begin(); line != running_.end(); ++line) {
    if (line->is_stopping || staying.contains(&*line)) continue;
    log::info("line {}: removed", line->name);
    retire(line);
  }

  LineDirectory directory;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    const LineSettings& settings = lines[index];
    LineContext context{settings, monitor.line_observer(settings.name)};
    const auto& [predecessor, thread] = origins[index];
    Running& line = predecessor != nullptr ? *predecessor : running_.emplace_back();
    if (line.worker) {
      line.worker->reconfigure(std::move(context), ports.slot_of(index));
    } else {
      line.worker = std::make_unique<Worker>(thread, std::move(context), ports.slot_of(index));
    }
    line.name = settings.name;
    line.port = settings.transport.name();
    line.slot = ports.slot_of(index);
    directory.emplace(line.name,
                      LineEntry{line.name, line.worker.get(), settings.takes_broadcasts()});
  }
  return directory;
}

/// The port counts before the name.
std::vector<Lines::Origin> Lines::predecessors(const std::vector<LineSettings>& lines,
                                               const KnownPorts& ports) {
  std::map<std::shared_ptr<DevicesSlot>, std::size_t> by_port;
  std::map<std::string_view, std::size_t> by_name;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    by_port[ports.slot_of(index)] = by_name[lines[index].name] = index;
  }
  std::vector<Origin> origins(lines.size());
  for (Running& line : running_) {
    if (line.is_stopping) continue;
    if (by_port.contains(line.slot)) {
      origins[by_port[line.slot]].predecessor = &line;
    } else if (by_name.contains(line.name) && origins[by_name[line.name]].predecessor == nullptr) {
      origins[by_name[line.name]].predecessor = &line;
    }
  }
  return origins;
}

Time Lines::stand_in(Time now, Time running_since) {
  Time again_at = never;
  for (const Running& line : running_)
    again_at = std::min(again_at, line.worker->stand_in(now, running_since));
  return again_at;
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

bool Lines::check_progress(Duration patience) {
  const std::lock_guard lock(mutex_);
  bool all = true;
  for (const Running& line : running_) {
    if (line.worker->check_progress(patience)) continue;
    log::error("line {}: its thread is stuck, most likely in the driver of {}", line.name,
               line.port);
    all = false;
  }
  return all;
}

}  // namespace rtugate
