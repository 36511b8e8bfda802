#include "common/modbus/mbap.hpp"

namespace rtugate {

namespace {

constexpr std::size_t uncounted = mbap_header - 1;  // the length counts the unit id

MbapFrame frame_of_size(Bytes stream, std::size_t size) {
  using enum MbapFrame::Kind;
  if (size <= mbap_header || size > max_mbap_frame) return {bad_length};
  if (stream.size() < size) return {need_more};
  return {word_at(stream, 2) == 0 ? modbus : other_protocol, size, word_at(stream, 0),
          Unit{stream[uncounted]}, stream.subspan(mbap_header, size - mbap_header)};
}

}  // namespace

MbapFrame parse_mbap(Bytes stream) {
  if (stream.size() < uncounted) return {MbapFrame::Kind::need_more};
  return frame_of_size(stream, uncounted + word_at(stream, 4));
}

MbapFrame parse_mbap(Bytes stream, Length pdu) {
  if (pdu.kind == Length::Kind::no_rule) return parse_mbap(stream);
  if (pdu.kind == Length::Kind::need_more) return {MbapFrame::Kind::need_more};
  return frame_of_size(stream, mbap_header + pdu.bytes);
}

Frame mbap_frame(std::uint16_t transaction, Unit unit, Bytes pdu) {
  Frame frame;
  frame.push_word(transaction);
  frame.push_word(0);
  frame.push_word(static_cast<std::uint16_t>(pdu.size() + 1));
  frame.push_back(number(unit));
  frame.append(pdu);
  return frame;
}

}  // namespace rtugate
