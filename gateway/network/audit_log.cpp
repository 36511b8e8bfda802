#include "gateway/network/audit_log.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "common/base/descriptor.hpp"
#include "common/base/log.hpp"
#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::size_t max_buffered_bytes = 1024UL * 1024;

struct File {
  Descriptor descriptor;
  std::string path;

  void append(std::string_view text, std::size_t lost) const {
    const std::string gap = lost > 0 ? Json{{"lost_records", lost}}.dump() + '\n' : "";
    if (write_all(descriptor.get(), text) && write_all(descriptor.get(), gap)) return;
    log::error("cannot write to the audit log {}: {}", path, error_text());
  }
};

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

Expected<std::shared_ptr<AuditLog>> AuditLog::open(const std::string& path) {
  const int descriptor =
      ::open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, 0640);
  if (descriptor < 0) {
    return Problem{
        fmt::format("audit_log: cannot open {}: {}; name a file in a folder that exists "
                    "and that this user may write to",
                    path, error_text())};
  }
  ::fcntl(descriptor, F_SETFL, O_APPEND);  // only the opening must not wait
  return std::make_shared<AuditLog>(descriptor, path);
}

AuditLog::AuditLog(int descriptor, const std::string& path)
    : writer_([file = std::make_shared<File>(File{Descriptor(descriptor), path})](
                  std::string_view text, std::size_t lost) { file->append(text, lost); },
              max_buffered_bytes) {}

bool AuditLog::record(const Master& master, const std::string& rule, const OpenRequest& request,
                      const Result& result) {
  const Pdu& pdu = request.question.pdu;
  Json record{{"time", log::timestamp()}, {"master", master.peer()}, {"rule", rule}};
  if (const auto& role = master.identity().role) record["role"] = *role;
  record["unit"] = number(request.question.unit);
  if (!request.lines.empty()) {
    record["lines"] = request.lines;
    record["address"] = number(request.address);
  }
  record["function"] = pdu[0];
  add_values(record, pdu);
  record["pdu"] = to_hex(pdu);
  record["outcome"] = to_string(result.outcome);
  if (result.outcome == Outcome::device_exception) record["exception"] = result.reply[1];
  return writer_.write(record.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n');
}

}  // namespace rtugate
