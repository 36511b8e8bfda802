#pragma once

#include <optional>

#include "gateway/core/bus/reply_finder.hpp"
#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// Whose reply a frame is.
struct Attribution {
  /// It is the one reply that the current transmission is owed, whole or damaged.
  bool to_current = false;
  /// It is one that an earlier transmission is owed.
  const LateReplyGuard::Debt* debt = nullptr;
  /// Nothing only for a good reply to the current transmission.
  std::optional<Discard> discard;
};

Attribution attribute(const Finding& finding, const Transmission* current,
                      const LateReplyGuard& guard);

}  // namespace rtugate
