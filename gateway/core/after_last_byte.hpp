#pragma once

namespace rtugate {

/// What has followed the last byte on a wire.
enum class AfterLastByte {
  none,
  /// A frame has probably ended, though an adapter may be holding its rest.
  ends_frame,
  /// No more will be waited for.
  final,
};

}  // namespace rtugate
