#pragma once

#include <memory>

#include "config/settings.hpp"
#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// What all parts of a line work with. It changes only between transactions.
struct LineContext {
  LineSettings settings;
  std::shared_ptr<LineObserver> observer;
};

}  // namespace rtugate
