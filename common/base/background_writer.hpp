#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "common/base/time.hpp"

namespace rtugate {

/// Hands text to a sink on a thread of its own, so that a full pipe or a slow disk stalls nobody,
/// not even at exit.
class BackgroundWriter {
 public:
  /// `lost` counts the texts that found the buffer full since the previous call. The sink may
  /// outlive the writer while it is stuck, so it must own what it uses.
  using Sink = std::function<void(std::string_view text, std::size_t lost)>;

  BackgroundWriter(Sink sink, std::size_t max_buffered_bytes);
  BackgroundWriter(const BackgroundWriter&) = delete;
  BackgroundWriter& operator=(const BackgroundWriter&) = delete;
  ~BackgroundWriter();

  /// False if the text was lost.
  bool write(std::string_view text);
  /// Waits until the sink has taken everything, but no longer than `patience`.
  void flush(Duration patience);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// Writes all of `text` to a blocking descriptor. False, with errno set, on an error.
bool write_all(int descriptor, std::string_view text);

}  // namespace rtugate
