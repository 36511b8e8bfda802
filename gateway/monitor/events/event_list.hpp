#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace rtugate {

/// Something that has changed. docs/events.md lists the kinds.
struct Event {
  std::string kind;
  std::string text;
  /// These three where they apply.
  std::string line;
  std::optional<int> address;
  std::string master;
  /// A pcapng file.
  std::shared_ptr<const std::string> capture;
  std::uint64_t id = 0;
  /// Since the Unix epoch.
  std::int64_t milliseconds = 0;

  bool is_about_a_master() const { return kind.starts_with("master_"); }
};

/// The newest events. Faults, masters' events and the gateway's own each have their room, so that
/// one sort cannot displace another. Any thread may call it.
class EventList {
 public:
  static constexpr std::size_t max_faults = 1000;
  static constexpr std::size_t max_of_other_sorts = 200;
  static constexpr std::size_t max_events = max_faults + 2 * max_of_other_sorts;
  static constexpr std::size_t max_captures = 32;
  static constexpr std::size_t max_text_bytes = 1000;

  /// Gives it its time, and the next id unless it has a higher one.
  void add(Event event);
  /// For the events of earlier runs, before any other. `on_news` is then told of each new one.
  void restore(std::vector<Event> events, std::function<void(const Event&)> on_news);

  /// Oldest first.
  std::vector<Event> after(std::uint64_t id) const;
  std::uint64_t last_id() const;
  /// Null if that event has none, or no longer.
  std::shared_ptr<const std::string> capture_of(std::uint64_t id) const;

 private:
  void keep(Event event);
  void drop_a_capture();

  mutable std::mutex mutex_;
  std::deque<Event> events_;
  std::function<void(const Event&)> on_news_;
};

}  // namespace rtugate
