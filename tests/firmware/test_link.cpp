#include <deque>

#include "app/link.hpp"
#include "app/ring.hpp"
#include "check.hpp"

namespace {

using Bytes = std::vector<std::uint8_t>;
using packets::Kind;

Bytes drain(packets::Sender& sender) {
    Bytes bytes;
    for (std::uint8_t byte = 0; sender.next_byte(byte);) {
        bytes.push_back(byte);
    }
    return bytes;
}

Bytes request(std::uint8_t flags, Kind kind = Kind::request) {
    packets::Sender sender;
    packets::Payload payload;
    payload.add(flags);
    sender.send(kind, payload);
    return drain(sender);
}

bool wants_samples_after(packets::Receiver& receiver, const Bytes& bytes) {
    for (const std::uint8_t byte : bytes) {
        receiver.receive(byte);
    }
    return receiver.samples_wanted();
}

}  // namespace

TEST(the_ring_behaves_as_a_bounded_queue) {
    Ring<int, 8> ring;
    std::deque<int> expected;
    int next = 0;
    for (const float chance : check::noise(5000, 1)) {
        if (chance > 0) {
            CHECK(ring.push(next) == (expected.size() < 8));
            if (expected.size() < 8) {
                expected.push_back(next++);
            }
        } else {
            int item = -1;
            CHECK(ring.take(item) == !expected.empty());
            if (!expected.empty()) {
                CHECK(item == expected.front());
                expected.pop_front();
            }
        }
        CHECK(ring.size() == expected.size());
    }
}

TEST(a_packet_has_the_documented_bytes) {
    CHECK(request(1) == Bytes{0x00, 0x03, 0x01, 0x80, 0x01, 0x01, 0x01, 0x06, 0x01, 0x84, 0xF0,
                              0xAC, 0x52, 0x00});
}

TEST(a_full_queue_drops_whole_packets_and_samples_before_results) {
    packets::Sender sender;
    packets::Payload payload;
    payload.add(std::array<std::uint8_t, packets::Payload::capacity>{});
    const std::size_t size = packets::Payload::capacity + 13;
    for (int i = 0; i < 20; ++i) {
        sender.send(Kind::samples, payload);
    }
    sender.send(Kind::epoch, payload);
    const Bytes bytes = drain(sender);
    CHECK(bytes.size() == 8 * size);
    const std::uint8_t* last = &bytes[7 * size];
    CHECK(last[3] == static_cast<std::uint8_t>(Kind::epoch) && last[4] == 20);
}

TEST(only_a_whole_request_is_obeyed) {
    packets::Receiver receiver;
    const Bytes on = request(1);
    for (std::size_t bit = 8; bit < 8 * (on.size() - 1); ++bit) {
        Bytes corrupt = on;
        corrupt[bit / 8] = static_cast<std::uint8_t>(corrupt[bit / 8] ^ 1 << bit % 8);
        CHECK(!wants_samples_after(receiver, corrupt));
    }
    std::mt19937 random(1);
    for (int i = 0; i < 200000; ++i) {
        receiver.receive(static_cast<std::uint8_t>(random() % 14));
    }
    CHECK(!wants_samples_after(receiver, request(1, Kind::epoch)));
    CHECK(!wants_samples_after(receiver, {on.begin(), on.end() - 3}));
    CHECK(wants_samples_after(receiver, on));
    CHECK(!wants_samples_after(receiver, request(0)));
}
