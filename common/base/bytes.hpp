#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>

namespace rtugate {

using Bytes = std::span<const std::uint8_t>;

inline bool same_bytes(Bytes a, Bytes b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end());
}

/// The big-endian 16-bit word at `offset`.
constexpr std::uint16_t word_at(Bytes bytes, std::size_t offset) {
  return static_cast<std::uint16_t>(bytes[offset] << 8 | bytes[offset + 1]);
}

/// "01 03 A0".
std::string to_hex(Bytes bytes);

/// Up to `Capacity` bytes, held in place. Adding more is a programming error.
template <std::size_t Capacity>
class ByteBuffer {
 public:
  static constexpr std::size_t capacity = Capacity;

  ByteBuffer() = default;
  explicit ByteBuffer(Bytes bytes) { append(bytes); }
  ByteBuffer(std::initializer_list<std::uint8_t> bytes) { append(bytes); }

  void append(Bytes bytes) {
    assert(bytes.size() <= room());
    std::copy(bytes.begin(), bytes.end(), bytes_.data() + size_);
    size_ += bytes.size();
  }
  void push_back(std::uint8_t byte) { bytes_[size_++] = byte; }
  void push_word(std::uint16_t word) {
    push_back(static_cast<std::uint8_t>(word >> 8));
    push_back(static_cast<std::uint8_t>(word));
  }
  void drop_front(std::size_t count) {
    assert(count <= size_);
    std::shift_left(bytes_.data(), bytes_.data() + size_, static_cast<std::ptrdiff_t>(count));
    size_ -= count;
  }
  void clear() { size_ = 0; }

  std::size_t size() const { return size_; }
  std::size_t room() const { return Capacity - size_; }
  bool empty() const { return size_ == 0; }
  const std::uint8_t* data() const { return bytes_.data(); }
  const std::uint8_t* begin() const { return data(); }
  const std::uint8_t* end() const { return data() + size_; }
  Bytes view() const { return {data(), size_}; }
  std::uint8_t operator[](std::size_t index) const { return view()[index]; }
  std::uint8_t& operator[](std::size_t index) { return std::span(bytes_.data(), size_)[index]; }

  friend bool operator==(const ByteBuffer& a, const ByteBuffer& b) { return same_bytes(a, b); }

 private:
  std::size_t size_ = 0;
  std::array<std::uint8_t, Capacity> bytes_{};
};

}  // namespace rtugate
