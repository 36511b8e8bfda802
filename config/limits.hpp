#pragma once

// The loader's limits that others heed too, so that what they write or advise will load.
namespace rtugate {

inline constexpr long minute_ms = 60'000;
inline constexpr long hour_ms = 60 * minute_ms;

inline constexpr long max_response_timeout_ms = 10 * minute_ms;
inline constexpr long max_late_reply_window_ms = 10 * minute_ms;
inline constexpr long max_cache_ms = hour_ms;
inline constexpr long max_queue_timeout_ms = hour_ms;
inline constexpr long max_answer_within_ms = hour_ms;
inline constexpr long max_direction_delay_ms = 100;

}  // namespace rtugate
