#include "config/mbusd/flags.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "config/json_document.hpp"
#include "config/mbusd/file.hpp"
#include "config/mbusd/keys.hpp"
#include "config/mbusd/statements.hpp"
#include "config/words.hpp"

namespace rtugate::mbusd {
namespace {

struct Flag {
  char letter = 0;
  /// The key that takes the flag's value.
  std::string_view key;
  /// The key that the flag itself sets, and to what.
  std::string_view switched_key;
  std::string_view switched_to;

  bool takes_value() const { return letter == 'c' || !key.empty(); }
};

/// The flags of mbusd's main.c, with all that a build can leave out.
constexpr auto flags = std::to_array<Flag>({
    {'c'},
    {'d'},
    {'p', "device"},
    {'s', "speed"},
    {'m', "mode"},
    {'A', "address"},
    {'P', "port"},
    {'C', "maxconn"},
    {'N', "retries"},
    {'R', "pause"},
    {'W', "wait"},
    {'T', "timeout"},
    {'v', "loglevel"},
    {'L', "logfile"},
    {'b', "", "replyonbroadcast", "yes"},
    {'S', "", "enable_rs485", "yes"},
    {'t', "", "trx_control", "rts_1"},
    {'r', "", "trx_control", "rts_0"},
    {'y', "trx_sysfile", "trx_control", "sysfs_1"},
    {'Y', "trx_sysfile", "trx_control", "sysfs_0"},
});

const Flag* find_flag(char letter) {
  const auto* found = std::ranges::find(flags, letter, &Flag::letter);
  return found == flags.end() ? nullptr : found;
}

std::string list_of_flags() {
  std::string list;
  for (const Flag& flag : flags) list += {' ', '-', flag.letter};
  return list;
}

bool is_program(std::string_view word) { return !is_flag(word) && word.ends_with("mbusd"); }

/// Where a flag's value starts: within the word, at its end if it is the next word, or `npos`.
std::size_t start_of_value(std::string_view word) {
  for (std::size_t index = 1; is_flag(word) && index < word.size(); ++index) {
    const Flag* flag = find_flag(word[index]);
    if (flag == nullptr) break;
    if (flag->takes_value()) return index + 1;
  }
  return std::string_view::npos;
}

/// The words of a pasted command line, or else the word itself.
std::vector<std::string> parts_of(const std::string& word) {
  std::error_code missing;
  if (word.find_first_of(" \t\n") == std::string::npos || std::filesystem::exists(word, missing)) {
    return {word};
  }
  std::vector<std::string> parts;
  bool has_open_quote = false;
  Statements statements(word, Syntax::shell);
  for (Statement one = statements.take(); !one.words.empty(); one = statements.take()) {
    parts.insert(parts.end(), one.words.begin(), one.words.end());
    has_open_quote = one.has_open_quote;
  }
  const auto count = std::ranges::count_if(parts, is_flag);
  // In -c"my file", the space belongs to the value.
  if (count == 0 || (count == 1 && start_of_value(parts[0]) < parts[0].size())) return {word};
  if (has_open_quote) throw BadConfiguration(shortened(word) + ": a quote is not closed");
  return parts;
}

/// Takes the words of one command line after the other, by the rules of getopt.
class CommandLines {
 public:
  CommandLines(std::span<const std::string> words, Remarks& remarks)
      : words_(words), remarks_(remarks) {}

  bool empty() const { return words_.empty(); }

  Instance take_instance(std::string origin) {
    instance_ = {.origin = std::move(origin)};
    // What stands before the program is not its own: sudo, or the columns of ps.
    const auto first_flag = std::ranges::find_if(words_, is_flag);
    const auto program = std::find_if(words_.begin(), first_flag, is_program);
    for (const std::string& word : std::span(words_.begin(), first_flag)) refuse_if_file(word);
    if (program != first_flag) {
      words_ = {program + 1, words_.end()};
    } else if (first_flag != words_.begin()) {
      at(words_.front())
          .fail("this is neither mbusd nor a flag. Start at mbusd's own flags; a file needs -c");
    }
    while (!empty() && !is_program(words_.front())) {
      const std::string_view word = take_word();
      is_flag(word) ? take_flags(word) : skip(word);
    }
    return instance_;
  }

 private:
  std::string_view take_word() {
    const std::string_view word = words_.front();
    words_ = words_.subspan(1);
    return word;
  }

  Setting at(std::string_view place) const {
    return {.source = instance_.origin, .place = shortened(place), .remarks = remarks_};
  }

  /// One word can hold several flags, and the value of the last: -dbP502.
  void take_flags(std::string_view word) {
    for (std::string_view rest = word.substr(1); !rest.empty();) {
      const Flag* flag = find_flag(rest.front());
      if (flag == nullptr) at(word).fail("expected one of mbusd's flags:" + list_of_flags());
      rest.remove_prefix(1);
      const std::string name{'-', flag->letter};
      if (flag->takes_value()) {
        if (rest.empty() && empty()) at(name).fail("expected a value after it");
        const std::string_view value = rest.empty() ? take_word() : rest;
        return set_flag(flag->letter, at(fmt::format("{} {}", name, value)).with(value), instance_);
      }
      set_flag(flag->letter, at(name), instance_);
    }
  }

  /// OpenWrt's file has the program's name, but cannot be run.
  void refuse_if_file(std::string_view word) const {
    using enum std::filesystem::perms;
    std::error_code missing;
    const auto status = std::filesystem::status(word, missing);
    if (is_regular_file(status) &&
        (status.permissions() & (owner_exec | group_exec | others_exec)) == none) {
      at(word).fail(
          "files and flags cannot be mixed; "
          R"(write "mbusd -c FILE" for a file in mbusd's own form)");
    }
  }

  /// The getopt of glibc goes on after such a word, and that of musl stops.
  void skip(std::string_view word) const {
    refuse_if_file(word);
    if (std::any_of(words_.begin(), std::ranges::find_if(words_, is_program), is_flag)) {
      at(word).fail(
          "this is no flag's value, and mbusd may not have read the flags after it. Leave "
          "out what did not count; a file needs -c");
    }
    at(word).remark("mbusd ignores this, since it is no flag's value");
  }

  std::span<const std::string> words_;
  Remarks& remarks_;
  Instance instance_;
};

}  // namespace

bool is_flag(std::string_view word) { return word.size() > 1 && word[0] == '-' && word != "--"; }

bool is_known_flag(std::string_view word) { return is_flag(word) && find_flag(word[1]) != nullptr; }

void set_flag(char letter, const Setting& setting, Instance& instance) {
  if (letter == 'c') return read_assignments(File::read(setting.value), instance, setting.remarks);
  const Flag& flag = *find_flag(letter);
  std::string_view value = setting.value;
  // Of all numbers, only this one is decimal whatever it starts with.
  while (letter == 's' && value.starts_with('0')) value.remove_prefix(1);
  if (!flag.key.empty()) set_key(flag.key, setting.with(value), instance);
  if (!flag.switched_key.empty()) {
    set_key(flag.switched_key, setting.with(flag.switched_to), instance);
  }
}

std::vector<std::string> split_pasted_lines(std::span<const std::string> words) {
  std::vector<std::string> split;
  bool is_value = false;
  for (const std::string& word : words) {
    for (const std::string& part : is_value ? std::vector{word} : parts_of(word)) {
      split.push_back(part);
      is_value = !is_value && start_of_value(part) == part.size();
    }
  }
  return split;
}

std::vector<Instance> read_command_lines(std::span<const std::string> words, Remarks& remarks) {
  std::vector<Instance> instances;
  for (CommandLines lines(words, remarks); !lines.empty();) {
    instances.push_back(lines.take_instance(fmt::format("command line {}", instances.size() + 1)));
  }
  return instances;
}

}  // namespace rtugate::mbusd
