#include "gateway/app/command_line.hpp"

#include <fmt/core.h>

#include <cstdio>
#include <string_view>
#include <utility>
#include <vector>

#include "common/base/exit_status.hpp"
#include "config/words.hpp"
#include "gateway/values/number.hpp"

namespace rtugate {

CLI::Validator whole_number(int lowest, int highest) {
  const auto to_decimal = [=](std::string& typed) -> std::string {
    const auto number = values::parse_whole(typed);
    if (!number || to_double(*number) < lowest || to_double(*number) > highest)
      return fmt::format("{}: expected a whole number from {} to {}", shortened(typed), lowest,
                         highest);
    typed = to_string(*number);
    return "";
  };
  return {to_decimal, ""};
}

CommandLine::CommandLine() {
  app_.set_version_flag("--version", "rtugate " RTUGATE_VERSION);
  app_.require_subcommand(0, 1);
  app_.footer("For a command's flags and an example: rtugate help COMMAND");
  add("help", "List the commands, or explain one", "scan", [this] {
    return help(help_topic_);
  }).add_option("COMMAND", help_topic_, "The one to explain");
}

CLI::App& CommandLine::add(const std::string& name, const std::string& summary,
                           const std::string& example_arguments, Action action) {
  const std::string example = fmt::format("rtugate {} {}", name, example_arguments);
  return *app_.add_subcommand(name, summary)
              ->footer(fmt::format("Example: {}", trimmed(example)))
              ->callback([this, action = std::move(action)] { status_ = action(); });
}

std::optional<int> CommandLine::execute(std::span<char*> words) {
  if (words.size() > 1 && words[1][0] != '-' && !command_named(words[1])) return std::nullopt;
  try {
    app_.parse(static_cast<int>(words.size()), words.data());
  } catch (const CLI::ParseError& error) {
    if (app_.exit(error) == 0) return exit_success;
    return std::nullopt;
  }
  if (!status_) fmt::print(stderr, "{}", app_.help());
  return status_;
}

std::string CommandLine::chosen() const {
  const auto given = app_.get_subcommands();
  return given.empty() ? "" : given.front()->get_name();
}

const CLI::App* CommandLine::command_named(const std::string& name) const {
  std::vector<std::string_view> names;
  for (const CLI::App* command : app_.get_subcommands({})) {
    if (command->get_name() == name) return command;
    names.emplace_back(command->get_name());
  }
  say(fmt::format(R"("{}" is no command{})", shortened(name), alternatives(name, names)));
  return nullptr;
}

int CommandLine::help(const std::string& topic) const {
  const CLI::App* subject = topic.empty() ? &app_ : command_named(topic);
  if (!subject) return exit_bad_usage;
  // App::help would turn to the command that was given, which is this one.
  const std::string usage(trimmed("rtugate " + topic));
  fmt::print("{}", app_.get_formatter()->make_help(subject, usage, CLI::AppFormatMode::Normal));
  return exit_success;
}

}  // namespace rtugate
