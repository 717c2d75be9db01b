#include "app/link.hpp"

#include <algorithm>

namespace packets {
namespace {

constexpr std::size_t header_bytes = 6;
constexpr std::size_t crc_bytes = 4;
constexpr std::size_t kept_for_results = 256;  // bytes: an epoch, a status and a self-test
constexpr std::size_t longest_transfer = 256;  // bytes: so that the queue is freed as they go

constexpr std::array<std::uint32_t, 256> crc_table = [] {
    std::array<std::uint32_t, 256> table{};
    for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
        std::uint32_t remainder = byte;
        for (int bit = 0; bit < 8; ++bit) {
            remainder = remainder >> 1 ^ ((remainder & 1) != 0 ? 0xEDB88320 : 0);
        }
        table[byte] = remainder;
    }
    return table;
}();

/// The CRC-32 of zlib and Ethernet; `crc` is that of the bytes before.
std::uint32_t crc32(Bytes bytes, std::uint32_t crc = 0) noexcept {
    crc = ~crc;
    for (const std::uint8_t byte : bytes) {
        crc = crc >> 8 ^ crc_table[(crc ^ byte) & 0xFF];
    }
    return ~crc;
}

}  // namespace

void Sender::send(Kind kind, const Payload& payload) noexcept {
    std::uint8_t header[header_bytes] = {version, static_cast<std::uint8_t>(kind)};
    std::memcpy(&header[2], &sequence_, sizeof sequence_);
    ++sequence_;
    const std::size_t size = payload.bytes().size() + overhead_bytes;
    const bool samples = kind == Kind::samples || kind == Kind::cascade_samples;
    if (queue_.room() < size + (samples ? kept_for_results : 0)) {
        return;
    }
    const std::uint32_t crc = crc32(payload.bytes(), crc32(header));
    std::uint8_t trailer[crc_bytes];
    std::memcpy(trailer, &crc, sizeof crc);

    // Each zero, and one imagined before the packet, becomes the distance to the next zero.
    std::size_t last_zero = 1;
    std::size_t at = 2;
    for (const Bytes part : {Bytes(header), payload.bytes(), Bytes(trailer)}) {
        for (const std::uint8_t byte : part) {
            if (byte == 0) {
                queue_.vacant(last_zero) = static_cast<std::uint8_t>(at - last_zero);
                last_zero = at;
            }
            queue_.vacant(at++) = byte;
        }
    }
    queue_.vacant(last_zero) = static_cast<std::uint8_t>(at - last_zero);
    queue_.vacant(0) = queue_.vacant(at) = 0;
    queue_.publish(size);
}

Bytes Sender::next_to_send() noexcept {
    queue_.pop(being_sent_);
    being_sent_ = std::min(queue_.contiguous(), longest_transfer);
    return {&queue_.front(), being_sent_};
}

bool Receiver::receive(std::uint8_t byte, Command& command) noexcept {
    if (byte == 0) {
        const std::size_t size = size_;
        size_ = 0;
        return size > header_bytes + crc_bytes && size <= stuffed_.size() && unpack(size, command);
    }
    if (size_ < stuffed_.size()) {
        stuffed_[size_++] = byte;
    } else {
        size_ = stuffed_.size() + 1;  // too long for a packet
    }
    return false;
}

bool Receiver::unpack(std::size_t size, Command& command) noexcept {
    std::size_t zero = stuffed_[0];
    while (zero < size) {
        const std::size_t distance = stuffed_[zero];
        stuffed_[zero] = 0;
        zero += distance;
    }
    const Bytes body{&stuffed_[1], size - 1 - crc_bytes};
    const std::uint32_t crc = crc32(body);
    command.kind = static_cast<Kind>(body[1]);
    std::memcpy(&command.number, &body[2], sizeof command.number);
    command.payload = body.subspan(header_bytes, body.size() - header_bytes);
    // The lower kinds are the device's own, on a line that echoes.
    return zero == size && std::memcmp(&crc, body.end(), sizeof crc) == 0 && body[0] == version &&
           command.kind >= Kind::request;
}

}  // namespace packets
