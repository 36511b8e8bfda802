#include "gateway/monitor/events/event_list.hpp"

#include <algorithm>
#include <chrono>
#include <map>
#include <tuple>
#include <utility>

namespace rtugate {
namespace {

enum class Sort { fault, master, gateway };

Sort sort_of(const Event& event) {
  if (event.is_about_a_master()) return Sort::master;
  const bool is_own =
      event.kind == "started" || event.kind == "stopped" || event.kind.starts_with("reload");
  return is_own ? Sort::gateway : Sort::fault;
}

}  // namespace

void EventList::add(Event event) {
  event.text.resize(std::min(event.text.size(), max_text_bytes));
  const std::lock_guard lock(mutex_);
  event.id = std::max<std::uint64_t>(event.id, events_.empty() ? 1 : events_.back().id + 1);
  event.milliseconds =
      std::chrono::system_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
  keep(std::move(event));
  if (on_news_) on_news_(events_.back());
}

void EventList::restore(std::vector<Event> events, std::function<void(const Event&)> on_news) {
  const std::lock_guard lock(mutex_);
  for (Event& event : events) keep(std::move(event));
  on_news_ = std::move(on_news);
}

void EventList::keep(Event event) {
  const Sort sort = sort_of(event);
  const std::size_t room = sort == Sort::fault ? max_faults : max_of_other_sorts;
  if (events_.size() >= room &&
      std::cmp_greater_equal(std::ranges::count(events_, sort, sort_of), room)) {
    events_.erase(std::ranges::find(events_, sort, sort_of));
  }
  const bool has_capture = event.capture != nullptr;
  events_.push_back(std::move(event));
  if (has_capture) drop_a_capture();
}

/// The oldest of the subject that has the most, so that one which keeps failing displaces only its
/// own.
void EventList::drop_a_capture() {
  const auto subject_of = [](const Event* event) {
    return std::tie(event->kind, event->line, event->address);
  };
  std::vector<Event*> owners;
  std::map<decltype(subject_of(nullptr)), int> counts;
  for (Event& event : events_) {
    if (event.capture) ++counts[subject_of(owners.emplace_back(&event))];
  }
  if (owners.size() <= max_captures) return;
  std::ranges::max(owners, {}, [&](const Event* owner) {
    return counts[subject_of(owner)];
  })->capture.reset();
}

std::vector<Event> EventList::after(std::uint64_t id) const {
  const std::lock_guard lock(mutex_);
  return {std::ranges::upper_bound(events_, id, {}, &Event::id), events_.end()};
}

std::uint64_t EventList::last_id() const {
  const std::lock_guard lock(mutex_);
  return events_.empty() ? 0 : events_.back().id;
}

std::shared_ptr<const std::string> EventList::capture_of(std::uint64_t id) const {
  const std::lock_guard lock(mutex_);
  const auto found = std::ranges::find(events_, id, &Event::id);
  return found == events_.end() ? nullptr : found->capture;
}

}  // namespace rtugate
