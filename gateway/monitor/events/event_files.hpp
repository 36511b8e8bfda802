#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <vector>

#include "common/base/expected.hpp"
#include "gateway/monitor/events/event_list.hpp"

namespace rtugate {

/// Events and their captures in a folder. docs/api.md describes this stored format, which every
/// later release must read. Its calls wait for the disk.
class EventFiles {
 public:
  explicit EventFiles(std::filesystem::path folder) : folder_(std::move(folder)) {}

  /// Oldest first. What is damaged is left out, and the log says so.
  std::vector<Event> load();
  /// Makes the folder hold these, with as little writing as will do.
  std::optional<Problem> save(const std::vector<Event>& events);

 private:
  std::filesystem::path capture_path(std::uint64_t id) const;
  std::optional<Problem> save_captures(const std::vector<Event>& events);
  std::optional<Problem> save_lines(const std::vector<Event>& events);

  std::filesystem::path folder_;
  /// The list is there but could not be read. A save would destroy it.
  std::optional<Problem> unread_;
  std::uint64_t last_saved_ = 0;
  /// The events whose captures are there.
  std::set<std::uint64_t> captures_;
  /// In the file. Nothing if it has to be written anew.
  std::optional<std::size_t> lines_;
};

}  // namespace rtugate
