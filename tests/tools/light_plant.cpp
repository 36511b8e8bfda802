// Many serial servers and their masters in one light process, so that a benchmark measures the
// gateway rather than its simulators.
//   light-plant LINES BAUD DEPTH SECONDS
// It prints the port of each server, and reads the gateway's port from its standard input. Then a
// master for each unit from 1 keeps DEPTH reads of 10 registers open. At the end it prints the
// right replies a second, and the longest mean silence of any line in seconds.
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <deque>
#include <iostream>
#include <stdexcept>
#include <vector>

#include "common/base/descriptor.hpp"
#include "common/base/socket_options.hpp"
#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"
#include "common/modbus/wire.hpp"
#include "common/simulator/device.hpp"

namespace {

using namespace rtugate;

void expect(bool holds, const char* otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}

/// Listens on any port for 0, and else connects.
Descriptor loopback_socket(std::uint16_t& port) {
  Descriptor socket(::socket(AF_INET, SOCK_STREAM, 0));
  set_socket_option(socket.get(), IPPROTO_TCP, TCP_NODELAY, 1);
  sockaddr_in place{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  auto* address = reinterpret_cast<sockaddr*>(&place);
  socklen_t size = sizeof place;
  expect(port != 0 ? ::connect(socket.get(), address, size) == 0
                   : ::bind(socket.get(), address, size) == 0 && ::listen(socket.get(), 1) == 0 &&
                         ::getsockname(socket.get(), address, &size) == 0,
         "no socket");
  port = ntohs(place.sin_port);
  return socket;
}

void send_whole(const Descriptor& socket, Bytes bytes) {
  expect(::send(socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes),
         "a connection was lost");
}

class LightPlant {
 public:
  LightPlant(std::size_t lines, const Wire& wire) : lines_(lines), wire_(wire) {
    for (std::size_t index = 0; index < lines; ++index) {
      Line& line = lines_[index];
      const Address address{static_cast<std::uint8_t>(index + 1)};
      const Pdu values = sim::Device(address).execute(read_);
      line.request = mbap_frame(0, Unit{number(address)}, read_);
      line.on_the_bus = rtu_frame(address, values);
      line.reply = mbap_frame(0, Unit{number(address)}, values);
      std::uint16_t port = 0;
      line.server = loopback_socket(port);
      std::cout << port << (index + 1 < lines ? ' ' : '\n') << std::flush;
    }
  }

  void connect(std::uint16_t gateway, int depth) {
    watch(timer_, 2 * lines_.size());
    for (std::size_t index = 0; index < lines_.size(); ++index) {
      Line& line = lines_[index];
      line.server = Descriptor(::accept(line.server.get(), nullptr, nullptr));
      line.master = loopback_socket(gateway);
      watch(line.server, 2 * index);
      watch(line.master, 2 * index + 1);
    }
    for (Line& line : lines_) ask(line, depth);
  }

  void run_for(Duration duration) {
    std::array<epoll_event, 256> events{};
    for (const Time end = Clock::now() + duration; Clock::now() < end;) {
      const int count = ::epoll_wait(events_.get(), events.data(), events.size(), 100);
      const Time woken = Clock::now();
      for (int index = 0; index < count; ++index) {
        const std::size_t source = events.at(index).data.u64;
        if (source == 2 * lines_.size()) continue;
        source % 2 == 0 ? take_request(lines_[source / 2], woken)
                        : take_replies(lines_[source / 2]);
      }
      answer_those_due();
    }
  }

  void measure_for(Duration duration) {
    replies_ = 0;
    for (Line& line : lines_) line.silences = {};
    run_for(duration);
    double worst = 0;
    for (const Line& line : lines_) {
      const auto [sum, count] = line.silences;
      worst = std::max(worst, count == 0 ? in_seconds(duration) : in_seconds(sum) / count);
    }
    std::cout << replies_ / in_seconds(duration) << ' ' << worst << '\n';
  }

 private:
  struct Line {
    Descriptor server;
    Descriptor master;
    Frame request;
    Frame on_the_bus;
    Frame reply;
    /// Of the master's next reply.
    std::size_t bytes_checked = 0;
    std::uint16_t last_id = 0;
    Time answered;
    std::pair<Duration, int> silences;
  };

  void watch(const Descriptor& source, std::size_t id) {
    epoll_event event{EPOLLIN | EPOLLET, {.u64 = id}};
    ::epoll_ctl(events_.get(), EPOLL_CTL_ADD, source.get(), &event);
  }

  Bytes receive(const Descriptor& socket) {
    const ssize_t size = ::recv(socket.get(), buffer_.data(), buffer_.size(), MSG_DONTWAIT);
    return Bytes(buffer_).first(std::max<ssize_t>(size, 0));
  }

  void ask(Line& line, int count) {
    std::vector<std::uint8_t> requests;
    for (; count > 0; --count) {
      line.request[0] = static_cast<std::uint8_t>(++line.last_id >> 8);
      line.request[1] = static_cast<std::uint8_t>(line.last_id);
      requests.insert(requests.end(), line.request.begin(), line.request.end());
    }
    if (!requests.empty()) send_whole(line.master, requests);
  }

  void take_request(Line& line, Time now) {
    const Bytes request = receive(line.server);
    expect(is_rtu_frame(request) && same_bytes(rtu_pdu(request), read_), "a wrong request");
    line.silences = {line.silences.first + (now - line.answered), line.silences.second + 1};
    due_.emplace_back(
        now + wire_.time_of(request.size() + line.on_the_bus.size()) + wire_.t35() + 2ms, &line);
  }

  void take_replies(Line& line) {
    int whole = 0;
    for (const std::uint8_t byte : receive(line.master)) {
      expect(line.bytes_checked < 2 || byte == line.reply[line.bytes_checked], "a wrong reply");
      if (++line.bytes_checked < line.reply.size()) continue;
      line.bytes_checked = 0;
      ++whole;
    }
    replies_ += whole;
    ask(line, whole);
  }

  void answer_those_due() {
    for (; !due_.empty() && due_.front().first <= Clock::now(); due_.pop_front()) {
      Line& line = *due_.front().second;
      line.answered = Clock::now();
      send_whole(line.server, line.on_the_bus);
    }
    if (due_.empty() || std::exchange(timer_set_for_, due_.front().first) == due_.front().first)
      return;
    const Duration at = timer_set_for_.time_since_epoch();
    itimerspec time{};
    time.it_value.tv_sec = static_cast<decltype(time.it_value.tv_sec)>(at / 1s);
    time.it_value.tv_nsec = static_cast<decltype(time.it_value.tv_nsec)>(at % 1s / 1ns);
    ::timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &time, nullptr);
  }

  const Pdu read_{3, 0, 0, 0, 10};
  std::vector<Line> lines_;
  Wire wire_;
  Descriptor events_{::epoll_create1(0)};
  Descriptor timer_{::timerfd_create(CLOCK_MONOTONIC, 0)};
  Time timer_set_for_;
  /// All take equally long, so the first is the next.
  std::deque<std::pair<Time, Line*>> due_;
  std::array<std::uint8_t, 16384> buffer_{};
  double replies_ = 0;
};

}  // namespace

int main(int /*count*/, char** arguments) try {
  const int seconds = std::stoi(arguments[4]);
  ::alarm(seconds + 60);
  LightPlant plant(std::stoul(arguments[1]), {std::stoi(arguments[2]), {8, Parity::none, 1}});
  std::uint16_t gateway = 0;
  std::cin >> gateway;
  plant.connect(gateway, std::stoi(arguments[3]));
  plant.run_for(1s);
  plant.measure_for(1s * seconds);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
