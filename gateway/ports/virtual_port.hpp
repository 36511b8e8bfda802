#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "common/base/descriptor.hpp"
#include "gateway/ports/channel.hpp"

namespace rtugate {

/// A pseudo-terminal of the gateway's own making, which a local program opens by a link as if it
/// were a serial port. The link goes with it.
class VirtualPort : public Channel {
 public:
  /// What the program has done with the port, beside the bytes that `receive` last gave.
  enum class Visit {
    goes_on,
    /// It closed the port, and those are the next visit's.
    is_new,
    /// It closed the port after them.
    is_over,
  };

  static Expected<std::unique_ptr<VirtualPort>> make(const std::string& link);
  /// Says so if something other than a symbolic link stands at the path.
  static std::optional<Problem> check_place(const std::string& link);
  ~VirtualPort() override;

  int descriptor() const override { return events_.get(); }
  std::string description() const override;
  Sending send(Bytes frame) override;
  /// Discards a reply that the program has not read, if it has asked again or closed the port.
  Expected<Bytes> receive() override;
  Visit visit() const { return visit_; }

 private:
  explicit VirtualPort(std::string link) : link_(std::move(link)) {}

  bool open_ends();
  bool watch();
  std::optional<Problem> place_link() const;
  bool read_more();
  void follow_visits();

  std::string link_;
  std::string terminal_path_;
  Descriptor own_end_;
  /// The program's end is held open too, so that it keeps its settings and never hangs up.
  Descriptor programs_end_;
  Descriptor visits_;
  Descriptor events_;
  std::vector<std::uint8_t> received_;
  /// Since the last `receive`.
  bool has_written_ = false;
  Visit visit_ = Visit::goes_on;
};

}  // namespace rtugate
