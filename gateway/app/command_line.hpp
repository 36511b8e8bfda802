#pragma once

#include <CLI/CLI.hpp>
#include <functional>
#include <optional>
#include <span>
#include <string>

namespace rtugate {

/// Transforms an option that takes a number in decimal or hex. CLI11 would take 010 for 8.
CLI::Validator whole_number(int lowest, int highest);

/// Finds the command that was typed and runs it, or helps with what was typed.
class CommandLine {
 public:
  /// Gives the exit status.
  using Action = std::function<int()>;

  CommandLine();

  /// Gives the command, for its flags to be added. Its help ends with "rtugate NAME" and
  /// `example_arguments`.
  CLI::App& add(const std::string& name, const std::string& summary,
                const std::string& example_arguments, Action action);

  /// The exit status. Nothing for words that make no command, of which the user has been told.
  std::optional<int> execute(std::span<char*> words);
  /// After that: the command that the words name, or an empty text.
  std::string chosen() const;

 private:
  /// Tells the user if there is none.
  const CLI::App* command_named(const std::string& name) const;
  int help(const std::string& topic) const;

  CLI::App app_{"A Modbus TCP-to-RTU gateway.", "rtugate"};
  std::string help_topic_;
  std::optional<int> status_;
};

}  // namespace rtugate
