#include "gateway/masters/audit_log.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <mutex>
#include <nlohmann/json.hpp>

#include "common/base/descriptor.hpp"
#include "common/base/log.hpp"
#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::size_t max_buffered_bytes = 1024UL * 1024;

Descriptor open_to_append(const std::string& path) {
  Descriptor file(::open(path.c_str(),
                         O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, 0640));
  if (file) ::fcntl(file.get(), F_SETFL, O_APPEND);  // only the opening must not wait
  return file;
}

bool is_refusal(Outcome outcome) {
  return outcome == Outcome::denied || outcome == Outcome::invalid || outcome == Outcome::no_route;
}

std::string line_of(const Json& record) {
  return record.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

void add_values(Json& record, Bytes pdu) {
  const auto block = block_written(pdu);
  if (!block) return;
  record[holds_bits(block->table) ? "first_coil" : "first_register"] = block->first;
  constexpr std::uint8_t mask_write = 22;
  if (pdu[0] == mask_write) {
    record["and_mask"] = word_at(pdu, 3);
    record["or_mask"] = word_at(pdu, 5);
    return;
  }
  std::vector<int> values(block->count);
  for (std::size_t index = 0; index < block->count; ++index) {
    values[index] = written_value(pdu, *block, index);
  }
  record["values"] = values;
}

}  // namespace

/// What the writer's thread works with. That thread may outlive the log while the disk is stuck.
class AuditLog::File {
 public:
  File(Descriptor descriptor, std::string path, NetworkObserver& observer)
      : descriptor_(std::move(descriptor)), path_(std::move(path)), observer_(&observer) {}

  void append(std::string_view records, std::size_t lost_afterwards) {
    follow_rotation();
    for (std::size_t end = 0; (end = records.find('\n')) != std::string_view::npos;) {
      if (!note_gap() || !put(records.substr(0, end + 1))) {
        ++gap_;
        report_lost_record();
      }
      records.remove_prefix(end + 1);
    }
    gap_ += lost_afterwards;
    note_gap();
  }

  void report_lost_record() {
    const std::lock_guard lock(mutex_);
    if (observer_ != nullptr) observer_->audit_record_lost();
  }

  void forget_observer() {
    const std::lock_guard lock(mutex_);
    observer_ = nullptr;
  }

 private:
  void follow_rotation() {
    struct stat named{};
    struct stat held{};
    if (::stat(path_.c_str(), &named) == 0 && ::fstat(descriptor_.get(), &held) == 0 &&
        named.st_ino == held.st_ino && named.st_dev == held.st_dev) {
      return;
    }
    if (Descriptor next = open_to_append(path_)) descriptor_ = std::move(next);
  }

  bool note_gap() {
    // What failed may have left half a line.
    if (gap_ > 0 && put((has_failed_ ? "\n" : "") + Json{{"lost_records", gap_}}.dump() + '\n'))
      gap_ = 0;
    return gap_ == 0;
  }

  bool put(std::string_view text) {
    has_failed_ = !write_all(descriptor_.get(), text);
    if (has_failed_) log::error("cannot write to the audit log {}: {}", path_, error_text());
    return !has_failed_;
  }

  Descriptor descriptor_;
  std::string path_;
  /// Records that are lost, of which the file does not tell yet.
  std::size_t gap_ = 0;
  bool has_failed_ = false;
  std::mutex mutex_;
  NetworkObserver* observer_;
};

Expected<Descriptor> AuditLog::open_file(const std::string& path) {
  Descriptor file = open_to_append(path);
  if (!file) {
    return Problem{
        fmt::format("audit_log: cannot open {}: {}; name a file in a folder that exists "
                    "and that this user may write to",
                    path, error_text())};
  }
  return file;
}

AuditLog::AuditLog(asio::io_context& io, Descriptor file, const std::string& path,
                   NetworkObserver& observer)
    : file_(std::make_shared<File>(std::move(file), path, observer)),
      writer_(std::bind_front(&File::append, file_), max_buffered_bytes),
      count_due_(io) {}

AuditLog::~AuditLog() {
  record_what_was_left_out();
  file_->forget_observer();
}

void AuditLog::record(const Master& master, const std::string& rule, const OpenRequest& request,
                      const Result& result) {
  if (is_refusal(result.outcome) && !admit_refusal(rule)) return;
  const Pdu& pdu = request.query.pdu;
  Json record{{"time", log::timestamp()}, {"master", master.peer()}, {"rule", rule}};
  if (const auto& role = master.identity().role) record["role"] = *role;
  record["unit"] = number(request.query.unit);
  if (!request.target.lines.empty()) {
    record["lines"] = request.target.lines;
    record["address"] = number(request.target.address);
  }
  record["function"] = pdu[0];
  add_values(record, pdu);
  record["pdu"] = to_hex(pdu);
  record["outcome"] = to_string(result.outcome);
  if (result.outcome == Outcome::device_exception) record["exception"] = result.reply[1];
  write(line_of(record));
}

void AuditLog::flush() {
  record_what_was_left_out();
  writer_.flush(1s);
}

bool AuditLog::admit_refusal(const std::string& rule) {
  const Time now = Clock::now();
  Refusals& refusals = refusals_[rule];
  if (refusals.limit.admit(now)) return true;
  ++refusals.left_out;
  if (count_due_.expiry() > now) return false;
  count_due_.expires_at(now + Refusals::interval);
  count_due_.async_wait([weak = weak_from_this()](std::error_code) {
    if (const auto self = weak.lock()) self->record_what_was_left_out();
  });
  return false;
}

void AuditLog::record_what_was_left_out() {
  for (auto& [rule, refusals] : refusals_) {
    if (refusals.left_out == 0) continue;
    write(
        line_of({{"time", log::timestamp()}, {"rule", rule}, {"more_refused", refusals.left_out}}));
    refusals.left_out = 0;
  }
}

void AuditLog::write(const std::string& line) {
  if (!writer_.write(line)) file_->report_lost_record();
}

}  // namespace rtugate
