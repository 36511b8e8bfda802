#pragma once

#include <prometheus/labels.h>
#include <prometheus/metric_family.h>

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "gateway/monitor/records/line_stats.hpp"

namespace rtugate {

/// The text of one scrape. The library takes 15 times more memory for a series than its line does,
/// so series become text a few at a time.
class Scrape {
 public:
  using Labels = prometheus::Labels;

  static constexpr const char* content_type = "text/plain; version=0.0.4; charset=utf-8";

  void counter(const char* name, const char* help, const Labels& labels, auto value) {
    add(name, help, prometheus::MetricType::Counter, labels).counter.value =
        static_cast<double>(value);
  }

  void gauge(const char* name, const char* help, const Labels& labels, auto value) {
    add(name, help, prometheus::MetricType::Gauge, labels).gauge.value = static_cast<double>(value);
  }

  void summary(const char* name, const char* help, const Labels& labels, double sum,
               std::uint64_t count) {
    add(name, help, prometheus::MetricType::Summary, labels).summary = {count, sum};
  }

  void histogram(const char* name, const char* help, const Labels& labels,
                 const Distribution& values);

  std::string text();

 private:
  struct Family {
    /// With the series that are not text yet.
    prometheus::MetricFamily rest;
    std::vector<std::string> pieces;

    void write_rest();
  };

  prometheus::ClientMetric& add(const char* name, const char* help, prometheus::MetricType type,
                                const Labels& labels);

  std::map<std::string_view, Family> families_;
};

}  // namespace rtugate
