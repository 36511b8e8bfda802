#include "config/mbusd/uci.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "config/words.hpp"

namespace rtugate::mbusd {
namespace {

struct Statement {
  int line = 0;
  std::vector<std::string> words;
  bool has_open_quote = false;
};

/// Splits a text into statements, with the quotes, backslashes and comments of a shell.
class Statements {
 public:
  explicit Statements(std::string_view text) : rest_(text) {}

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
    return std::isspace(byte) != 0 || byte == '#' || byte == ';';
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
    while (!rest_.empty() && (quote != 0 || !is_at_end_of_word())) {
      const char byte = next();
      if (byte == '\\' && quote != '\'' && !rest_.empty()) {
        if (const char escaped = next(); escaped != '\n') word += escaped;
      } else if (byte == quote) {
        quote = 0;
      } else if (quote == 0 && (byte == '\'' || byte == '"')) {
        quote = byte;
      } else {
        word += byte;
      }
    }
    statement.has_open_quote = quote != 0;
    if (!word.empty() || statement.has_open_quote) statement.words.push_back(std::move(word));
  }

  std::string_view rest_;
  int line_ = 1;
};

enum class Keyword { package, config, option, list };
const std::vector<std::string_view> keywords{"package", "config", "option", "list"};

/// A name that comes again goes on with its section.
UciSection& open_section(const Setting& heading, const std::string& name,
                         std::vector<UciSection>& sections) {
  const auto earlier = std::ranges::find(sections, name, &UciSection::name);
  if (!name.empty() && earlier != sections.end()) return *earlier;
  return sections.emplace_back(UciSection{heading, name});
}

}  // namespace

bool is_uci(const File& file) {
  const Statement first = Statements(file.text).take();
  return !first.words.empty() && std::ranges::count(keywords, lower_case(first.words[0])) > 0;
}

std::vector<UciSection> read_uci(const File& file, Remarks& remarks) {
  std::vector<UciSection> sections;
  UciSection* section = nullptr;
  for (Statements statements(file.text);;) {
    const auto [line, words, has_open_quote] = statements.take();
    if (words.empty()) return sections;
    const std::string typed = shortened(fmt::format("{}", fmt::join(words, " ")));
    const Setting setting{file.path, fmt::format("line {}: {}", line, typed), words[0], remarks};
    if (has_open_quote) setting.fail("a quote is not closed");
    const auto keyword = static_cast<Keyword>(setting.word(keywords));
    if (words.size() < 2 || words.size() > 3) {
      setting.fail(R"(expected "config TYPE [NAME]" or "option NAME VALUE"; check the quotes)");
    }
    const std::string last = words.size() == 3 ? words[2] : "";
    if (keyword == Keyword::config) {
      section = &open_section(setting.with(words[1]), last, sections);
    } else if (keyword != Keyword::package) {
      if (section == nullptr) setting.fail(R"(expected "config mbusd" before it)");
      section->options.erase(words[1]);
      if (!last.empty()) section->options.emplace(words[1], setting.with(last));
    }
  }
}

}  // namespace rtugate::mbusd
