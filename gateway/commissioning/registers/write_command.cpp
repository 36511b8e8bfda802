#include <fmt/core.h>

#include <algorithm>

#include "common/base/exit_status.hpp"
#include "common/modbus/blocks.hpp"
#include "common/modbus/request_words.hpp"
#include "config/words.hpp"
#include "gateway/commissioning/registers/register_flags.hpp"
#include "gateway/values/mbmap.hpp"
#include "gateway/values/samples.hpp"

namespace rtugate {
namespace {

int refuse_value(std::string_view typed, const Problem& why) {
  return refuse({fmt::format(R"(cannot write "{}": {})", shortened(typed), why.message)});
}

int send_once(const Block& block, const values::Words& words, const WriteFlags& flags,
              TcpMaster& master) {
  const auto request = write_request(block, words, flags.multiple);
  if (!request) return refuse({"one request cannot write " + describe_block(block)});
  const auto reply = master.ask(*request);
  if (!reply) return fail(reply.problem());
  if (*reply == acknowledgement(*request)) {
    fmt::print("unit {}: wrote {}\n", flags.unit, describe_block(block));
    return exit_success;
  }
  const bool is_refusal = reply->size() == 2 && is_exception(*reply);
  std::string why = reply->empty() ? "no reply"
                    : is_refusal   ? describe_exception((*reply)[1])
                                   : "a reply that does not fit the write: " + to_hex(*reply);
  if (!is_refusal ||
      static_cast<ExceptionCode>((*reply)[1]) == ExceptionCode::target_failed_to_respond)
    why += "; it may have been carried out, and is not sent again";
  return fail(failure_of(*request, *reply, why));
}

Expected<values::Words> present_words(const values::Register& one, TcpMaster& master) {
  const Pdu request = read_request(one.block);
  const auto reply = master.ask(request);
  if (!reply) return reply.problem();
  auto words = values::words_in(*reply, one.block);
  if (words) return words;
  return failure_of(request, *reply, words.problem().message + "; nothing is written");
}

int write_mapped(const WriteFlags& flags, TcpMaster& master) {
  if (flags.names.size() != 1 || flags.values.size() != 1)
    return refuse({"with --map, expected one --name and one value"});
  const auto map = values::load_map(flags.map);
  if (!map) return refuse(map.problem());
  const auto found = (*map)->to_write(flags.names.front());
  if (!found) return refuse(found.problem());
  const values::Register& one = **found;
  const std::string& typed = flags.values.front();

  int exponent = 0;
  if (one.scale_factor != nullptr) {
    const auto words = present_words(*one.scale_factor, master);
    if (!words) return fail(words.problem());
    const auto present = exponent_of(*one.scale_factor, *words);
    if (!present) return fail((*map)->problem_with(*one.scale_factor, present.problem().message));
    exponent = *present;
  }
  auto words = words_for(one, typed, exponent);
  if (!words) return refuse_value(typed, words.problem());
  if (one.coding.field) {
    const auto present = present_words(one, master);
    if (!present) return fail(present.problem());
    words = words_for(one, typed, exponent, *present);
  }
  return send_once(one.block, *words, flags, master);
}

}  // namespace

int run_write(const WriteFlags& flags) {
  const auto master = flags.master();
  if (!master) return refuse(master.problem());
  if (!flags.map.empty()) return write_mapped(flags, **master);

  const bool is_string = flags.type == to_string(values::Type::string);
  if (is_string && flags.values.size() != 1) return refuse({"expected one string, in quotes"});
  const std::size_t count = is_string
                                ? std::max<std::size_t>((flags.values.front().size() + 1) / 2, 1)
                                : flags.values.size();
  const auto registers = flags.registers(static_cast<int>(count));
  if (!registers) return refuse(registers.problem());
  values::Words all;
  for (std::size_t index = 0; index < registers->size(); ++index) {
    const auto words = words_for((*registers)[index], flags.values[index]);
    if (!words) return refuse_value(flags.values[index], words.problem());
    all.insert(all.end(), words->begin(), words->end());
  }
  Block block = registers->front().block;
  block.count = static_cast<std::uint16_t>(std::min<std::size_t>(all.size(), 65'535));
  return send_once(block, all, flags, **master);
}

}  // namespace rtugate
