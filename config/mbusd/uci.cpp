#include "config/mbusd/uci.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/mbusd/statements.hpp"
#include "config/words.hpp"

namespace rtugate::mbusd {
namespace {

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
  const Statement first = Statements(file.text, Syntax::uci).take();
  return !first.words.empty() && std::ranges::count(keywords, lower_case(first.words[0])) > 0;
}

std::vector<UciSection> read_uci(const File& file, Remarks& remarks) {
  std::vector<UciSection> sections;
  UciSection* section = nullptr;
  for (Statements statements(file.text, Syntax::uci);;) {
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
