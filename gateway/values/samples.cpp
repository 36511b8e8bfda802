#include "gateway/values/samples.hpp"

#include <algorithm>
#include <iterator>

#include "common/modbus/blocks.hpp"
#include "common/modbus/request_words.hpp"

namespace rtugate::values {

Expected<Words> words_in(Bytes reply, const Block& block) {
  if (reply.empty()) return Problem{"no reply"};
  if (is_exception(reply) && reply.size() == 2) return Problem{describe_exception(reply[1])};
  if (!is_full_reply(read_request(block), reply))
    return Problem{"a reply that does not fit the read: " + to_hex(reply)};
  Words words(block.count);
  for (std::size_t index = 0; index < words.size(); ++index)
    words[index] = read_value(reply, block, index);
  return words;
}

void Samples::add(const Read& read, Bytes reply) {
  ++reads_;
  const auto words = words_in(reply, read.block);
  for (const Register* one : read.registers) {
    if (!words) {
      failures_[one] = words.problem();
      continue;
    }
    const auto first = words->begin() + (one->place.first - read.block.first);
    samples_[one].push_back({reads_, Words(first, first + one->place.count)});
  }
}

bool Samples::has_all(const Registers& registers) const {
  return std::ranges::all_of(registers, [this](const Register* one) {
    const auto found = samples_.find(one);
    return found != samples_.end() &&
           (one->scale_factor == nullptr || around(found->second.back(), *one->scale_factor));
  });
}

Expected<Value> Samples::value(const Register& one) const {
  const auto found = samples_.find(&one);
  if (found == samples_.end()) return why_unread(one);
  const Sample& sample = found->second.back();
  if (one.scale_factor == nullptr) return value_of(one, sample.words);
  const auto exponent = exponent_for(sample, *one.scale_factor);
  if (!exponent) return Problem{"its scale factor: " + exponent.problem().message};
  return value_of(one, sample.words, *exponent);
}

Expected<int> Samples::exponent_for(const Sample& value, const Register& factor) const {
  const auto words = around(value, factor);
  if (!words) return why_unread(factor);
  if (words->first != words->second) return Problem{"it changed while the value was read"};
  return exponent_of(factor, words->first);
}

std::optional<std::pair<Words, Words>> Samples::around(const Sample& value,
                                                       const Register& factor) const {
  const auto found = samples_.find(&factor);
  if (found == samples_.end()) return std::nullopt;
  const std::vector<Sample>& all = found->second;
  const auto [not_before, after] = std::ranges::equal_range(all, value.read, {}, &Sample::read);
  if (after == all.begin() || not_before == all.end()) return std::nullopt;
  return std::pair(std::prev(after)->words, not_before->words);
}

Problem Samples::why_unread(const Register& one) const {
  const auto failure = failures_.find(&one);
  return failure == failures_.end() ? Problem{"not read in time"} : failure->second;
}

}  // namespace rtugate::values
