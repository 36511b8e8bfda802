#pragma once

#include <string>
#include <utility>
#include <variant>

namespace rtugate {

/// What went wrong and what to do about it, in words for the operator.
struct Problem {
  std::string message;
  /// Each try disturbs someone else, so the next should not come soon.
  bool is_costly_to_retry = false;
};

/// A value, or the problem that prevented it.
template <typename Value>
class [[nodiscard]] Expected {
 public:
  Expected(Value value) : content_(std::move(value)) {}
  Expected(Problem problem) : content_(std::move(problem)) {}

  explicit operator bool() const { return content_.index() == 0; }
  Value& operator*() { return std::get<0>(content_); }
  const Value& operator*() const { return std::get<0>(content_); }
  Value* operator->() { return &**this; }
  const Value* operator->() const { return &**this; }
  const Problem& problem() const { return std::get<1>(content_); }

 private:
  std::variant<Value, Problem> content_;
};

}  // namespace rtugate
