#include "gateway/monitor/http/scrape.hpp"

#include <prometheus/text_serializer.h>

#include <limits>
#include <sstream>

namespace rtugate {

prometheus::ClientMetric& Scrape::add(const char* name, const char* help,
                                      prometheus::MetricType type, const Labels& labels) {
  constexpr std::size_t series_at_once = 64;
  Family& family = families_[name];
  if (family.rest.name.empty()) family.rest = {name, help, type};
  if (family.rest.metric.size() >= series_at_once) family.write_rest();
  prometheus::ClientMetric& series = family.rest.metric.emplace_back();
  for (const auto& [label, value] : labels) series.label.push_back({label, value});
  return series;
}

void Scrape::histogram(const char* name, const char* help, const Labels& labels,
                       const Distribution& values) {
  auto& histogram = add(name, help, prometheus::MetricType::Histogram, labels).histogram;
  histogram.sample_sum = values.sum;
  for (std::size_t index = 0; index < values.counts.size(); ++index) {
    histogram.sample_count += values.counts[index];
    histogram.bucket.push_back(
        {histogram.sample_count, index < Distribution::bounds.size()
                                     ? Distribution::bounds[index]
                                     : std::numeric_limits<double>::infinity()});
  }
}

void Scrape::Family::write_rest() {
  std::vector<prometheus::MetricFamily> alone{{rest.name, rest.help, rest.type}};
  alone.front().metric.swap(rest.metric);
  std::ostringstream out;
  out.exceptions(std::ios::badbit);  // or a want of memory would only cut the text short
  prometheus::TextSerializer().Serialize(out, alone);
  std::string_view text = out.view();
  while (!pieces.empty() && text.starts_with('#')) text.remove_prefix(text.find('\n') + 1);
  pieces.emplace_back(text);
}

std::string Scrape::text() {
  std::size_t size = 0;
  for (auto& [name, family] : families_) {
    family.write_rest();
    for (const std::string& piece : family.pieces) size += piece.size();
  }
  std::string whole;
  whole.reserve(size);
  for (const auto& [name, family] : families_) {
    for (const std::string& piece : family.pieces) whole += piece;
  }
  return whole;
}

}  // namespace rtugate
