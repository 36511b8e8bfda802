#pragma once

#include <algorithm>
#include <cctype>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace rtugate::mbusd {

/// In OpenWrt's files, a comment can also start within a word.
enum class Syntax { shell, uci };

struct Statement {
  int line = 0;
  std::vector<std::string> words;
  bool has_open_quote = false;
};

/// Splits a text into statements, with the quotes, backslashes and comments of a shell.
class Statements {
 public:
  Statements(std::string_view text, Syntax syntax) : rest_(text), syntax_(syntax) {}

  /// It has no words at the end of the text.
  Statement take() {
    Statement statement;
    while (!rest_.empty()) {
      if (rest_.front() == '#') {
        rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
      } else if (!is_at_end_of_word()) {
        if (statement.words.empty()) statement.line = line_;
        take_word(statement);
      } else if (const char end = next(); (end == '\n' || end == ';') && !statement.words.empty()) {
        break;
      }
    }
    return statement;
  }

 private:
  bool is_at_end_of_word() const {
    const unsigned char byte = rest_.front();
    return std::isspace(byte) != 0 || (byte == '#' && syntax_ == Syntax::uci) || byte == ';';
  }

  char next() {
    const char byte = rest_.front();
    rest_.remove_prefix(1);
    if (byte == '\n') ++line_;
    return byte;
  }

  void take_word(Statement& statement) {
    std::string word;
    char quote = 0;
    bool has_quotes = false;
    while (!rest_.empty() && (quote != 0 || !is_at_end_of_word())) {
      const char byte = next();
      if (byte == '\\' && quote != '\'' && !rest_.empty()) {
        if (const char escaped = next(); escaped != '\n') word += escaped;
      } else if (byte == quote) {
        quote = 0;
      } else if (quote == 0 && (byte == '\'' || byte == '"')) {
        quote = byte;
        has_quotes = true;
      } else {
        word += byte;
      }
    }
    statement.has_open_quote = quote != 0;
    if (!word.empty() || has_quotes) statement.words.push_back(std::move(word));
  }

  std::string_view rest_;
  Syntax syntax_;
  int line_ = 1;
};

}  // namespace rtugate::mbusd
