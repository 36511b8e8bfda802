#include "gateway/monitor/events/event_files.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <map>
#include <nlohmann/json.hpp>

#include "common/base/background_writer.hpp"
#include "common/base/descriptor.hpp"
#include "common/base/log.hpp"

namespace rtugate {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

constexpr int format = 1;
constexpr const char* list_name = "events.jsonl";
constexpr std::string_view capture_prefix = "capture-";
/// More than the longest file that is written.
constexpr std::size_t max_list_bytes = 16UL << 20;
constexpr std::size_t max_line_bytes = 16 * EventList::max_text_bytes;
constexpr std::size_t max_capture_bytes = 1UL << 20;
/// It starts each line, so that a reader finds the next event after any damage.
constexpr std::string_view line_start = R"({"format":)";

std::string line_of(const Event& event) {
  Json line{{"format", format},
            {"id", event.id},
            {"time_ms", event.milliseconds},
            {"kind", event.kind},
            {"text", event.text}};
  if (!event.line.empty()) line["line"] = event.line;
  if (event.address) line["address"] = *event.address;
  if (!event.master.empty()) line["master"] = event.master;
  return line.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::optional<Event> event_in(std::string_view text) try {
  const Json line = Json::parse(text);
  Event event{.kind = line.at("kind"),
              .text = line.at("text"),
              .line = line.value("line", ""),
              .master = line.value("master", ""),
              .id = line.at("id"),
              .milliseconds = line.at("time_ms")};
  if (line.contains("address")) event.address = line["address"];
  constexpr std::uint64_t highest_id = 1ULL << 50;  // JavaScript must count on from it
  return line.at("format") == format && event.id > 0 && event.id < highest_id ? std::optional(event)
                                                                              : std::nullopt;
} catch (const Json::exception&) {
  return std::nullopt;
}

/// The end of it, if it is longer. Empty if it cannot be read.
std::string content_of(const fs::path& path, std::size_t at_most) {
  std::error_code error;
  const std::uintmax_t size = fs::file_size(path, error);
  std::string content(error ? 0 : static_cast<std::size_t>(std::min<std::uintmax_t>(size, at_most)),
                      '\0');
  if (content.empty()) return content;
  std::ifstream file(path, std::ios::binary);
  file.seekg(-std::ssize(content), std::ios::end).read(content.data(), std::ssize(content));
  content.resize(static_cast<std::size_t>(file.gcount()));
  return content;
}

std::optional<Problem> write_file(const fs::path& path, std::string_view content, int mode) {
  const Descriptor file(
      ::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | mode, 0600));
  if (file && write_all(file.get(), content) && ::fdatasync(file.get()) == 0) return std::nullopt;
  return Problem{fmt::format("cannot write {}: {}", path.string(), error_text())};
}

}  // namespace

fs::path EventFiles::capture_path(std::uint64_t id) const {
  return folder_ / fmt::format("{}{}.pcapng", capture_prefix, id);
}

std::vector<Event> EventFiles::load() {
  const std::string content = content_of(folder_ / list_name, max_list_bytes);
  std::error_code error;
  if (const auto size = fs::file_size(folder_ / list_name, error);
      !error && content.size() < std::min<std::uintmax_t>(size, max_list_bytes)) {
    unread_ =
        Problem{fmt::format("cannot read {}, so it is left as it is; check its owner, and restart",
                            (folder_ / list_name).string())};
    return {};
  }
  std::map<std::uint64_t, Event> by_id;
  std::size_t sound_bytes = 0;
  for (std::size_t at = 0; (at = content.find(line_start, at)) != std::string::npos; ++at) {
    const std::string_view line = std::string_view(content).substr(at, max_line_bytes);
    const std::string_view text = line.substr(0, line.find('\n'));
    if (auto event = event_in(text); event && by_id.emplace(event->id, *event).second)
      sound_bytes += text.size() + 1;
  }
  if (sound_bytes == content.size()) {
    lines_ = by_id.size();
  } else {
    log::warning("a part of {} is damaged, and is left out; {} events are kept",
                 (folder_ / list_name).string(), by_id.size());
  }

  for (fs::directory_iterator entry(folder_, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    std::uint64_t id = 0;
    if (name.starts_with(capture_prefix))
      std::from_chars(name.data() + capture_prefix.size(), name.data() + name.size(), id);
    if (entry->path() == capture_path(id)) captures_.insert(id);
  }
  std::vector<Event> events;
  std::size_t captures = 0;
  for (auto& [id, event] : by_id) {
    const bool has_capture = captures_.contains(id) && ++captures <= 2 * EventList::max_captures;
    if (auto capture = has_capture ? content_of(capture_path(id), max_capture_bytes) : "";
        !capture.empty()) {
      event.capture = std::make_shared<const std::string>(std::move(capture));
    }
    last_saved_ = id;
    events.push_back(std::move(event));
  }
  return events;
}

std::optional<Problem> EventFiles::save(const std::vector<Event>& events) {
  if (unread_) return unread_;
  ::mkdir(folder_.c_str(), 0700);
  const auto lacks_captures = save_captures(events);
  const auto lacks_lines = save_lines(events);
  return lacks_lines ? lacks_lines : lacks_captures;
}

std::optional<Problem> EventFiles::save_captures(const std::vector<Event>& events) {
  // One with an id that is not saved yet was left by an event that is lost.
  std::erase_if(captures_, [&](std::uint64_t id) {
    const auto event = std::ranges::find(events, id, &Event::id);
    const bool stays = id <= last_saved_ && event != events.end() && event->capture;
    if (!stays) ::unlink(capture_path(id).c_str());
    return !stays;
  });
  for (const Event& event : events) {
    if (!event.capture || captures_.contains(event.id)) continue;
    if (auto problem = write_file(capture_path(event.id), *event.capture, O_TRUNC)) {
      ::unlink(capture_path(event.id).c_str());
      return problem;
    }
    captures_.insert(event.id);
  }
  return std::nullopt;
}

std::optional<Problem> EventFiles::save_lines(const std::vector<Event>& events) {
  const fs::path path = folder_ / list_name;
  std::error_code error;
  const bool appends =
      lines_ && *lines_ < 2 * EventList::max_events && fs::is_regular_file(path, error);
  std::size_t lines = appends ? *lines_ : 0;
  std::string text;
  for (const Event& event : events) {
    if (appends && event.id <= last_saved_) continue;
    text += line_of(event);
    ++lines;
  }
  if (text.empty()) return std::nullopt;
  lines_.reset();  // a failure may leave half a line
  const fs::path target = appends ? path : fs::path(path).concat(".new");
  if (auto problem = write_file(target, text, appends ? O_APPEND : O_TRUNC)) return problem;
  if (fs::rename(target, path, error); error)
    return Problem{fmt::format("cannot replace {}: {}", path.string(), error.message())};
  lines_ = lines;
  last_saved_ = events.back().id;
  return std::nullopt;
}

}  // namespace rtugate
