#pragma once

#include <asio/basic_waitable_timer.hpp>

#include "common/base/time.hpp"

namespace rtugate {

using Timer = asio::basic_waitable_timer<Clock>;

}  // namespace rtugate
