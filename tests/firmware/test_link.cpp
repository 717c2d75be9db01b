#include <deque>

#include "app/link.hpp"
#include "app/ring.hpp"
#include "check.hpp"

namespace {

using Bytes = std::vector<std::uint8_t>;
using packets::Kind;

Bytes drain(packets::Sender& sender) {
    Bytes bytes;
    for (auto part = sender.next_to_send(); !part.empty(); part = sender.next_to_send()) {
        bytes.insert(bytes.end(), part.begin(), part.end());
    }
    return bytes;
}

Bytes packet(const Bytes& content, Kind kind = Kind::request) {
    packets::Sender sender;
    packets::Payload payload;
    for (const std::uint8_t byte : content) {
        payload.add(byte);
    }
    sender.send(kind, payload);
    return drain(sender);
}

/// The payloads of the commands in these bytes.
std::vector<Bytes> commands(packets::Receiver& receiver, const Bytes& bytes) {
    std::vector<Bytes> found;
    for (const std::uint8_t byte : bytes) {
        if (packets::Command command; receiver.receive(byte, command)) {
            found.emplace_back(command.payload.begin(), command.payload.end());
        }
    }
    return found;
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
    CHECK(packet({1}) == Bytes{0x00, 0x03, 0x01, 0x80, 0x01, 0x01, 0x01, 0x06, 0x01, 0x84, 0xF0,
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

TEST(bytes_that_dma_still_sends_are_not_overwritten) {
    packets::Sender sender;
    packets::Payload payload;
    payload.add(std::array<std::uint8_t, 100>{1, 2, 3});
    sender.send(Kind::epoch, payload);
    const packets::Bytes in_flight = sender.next_to_send();
    const Bytes before(in_flight.begin(), in_flight.end());
    for (int i = 0; i < 100; ++i) {
        sender.send(Kind::status, payload);
    }
    CHECK(before.size() == 113 && before == Bytes(in_flight.begin(), in_flight.end()));
}

TEST(a_command_of_any_length_arrives) {
    packets::Receiver receiver;
    std::mt19937 random(2);
    for (const unsigned lowest : {0U, 1U}) {  // with many zeros, and with none
        for (Bytes content; content.size() <= packets::Payload::capacity;
             content.push_back(static_cast<std::uint8_t>(lowest + random() % 3))) {
            CHECK(commands(receiver, packet(content)) == std::vector<Bytes>{content});
        }
    }
}

TEST(only_a_whole_command_is_obeyed) {
    packets::Receiver receiver;
    const Bytes on = packet({1});
    for (std::size_t bit = 8; bit < 8 * (on.size() - 1); ++bit) {
        Bytes corrupt = on;
        corrupt[bit / 8] = static_cast<std::uint8_t>(corrupt[bit / 8] ^ 1 << bit % 8);
        CHECK(commands(receiver, corrupt).empty());
    }
    std::mt19937 random(1);
    Bytes noise(200000);
    for (std::size_t at = 0; at < noise.size(); ++at) {
        noise[at] = static_cast<std::uint8_t>(random() % (at < 100000 ? 14 : 256));
    }
    CHECK(commands(receiver, noise).empty());
    CHECK(commands(receiver, packet({1}, Kind::epoch)).empty());
    CHECK(commands(receiver, {on.begin(), on.end() - 3}).empty());
    CHECK(commands(receiver, on).size() == 1);
}
