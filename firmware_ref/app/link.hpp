#pragma once

// The packet link, as docs/firmware.md specifies it. A packet is a header, a payload and a CRC-32,
// stuffed by COBS (Cheshire and Baker 1999) so that it holds no zero, and sent between two zeros.

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "app/ring.hpp"
#include "myoarray/span.hpp"

namespace packets {

inline constexpr std::uint8_t version = 1;

enum class Kind : std::uint8_t {
    status = 1,
    epoch = 2,
    samples = 3,
    self_test = 4,
    acknowledgement = 5,
    cascade_samples = 6,
    discharges = 7,
    // From the host:
    request = 128,
    settings = 129,
    calibration = 130,
};

using Bytes = myoarray::Span<const std::uint8_t>;

/// On the line, besides the payload: header, CRC, stuffing and two zeros.
inline constexpr std::size_t overhead_bytes = 13;

/// Fields in the order given, without padding, on a little-endian processor.
class Payload {
public:
    /// Keeps a packet within one COBS block.
    static constexpr std::size_t capacity = 240;

    /// The caller sees to it that the fields fit.
    template <class... Fields>
    void add(const Fields&... fields) noexcept {
        static_assert((std::is_trivially_copyable_v<Fields> && ...));
        (add_bytes(&fields, sizeof fields), ...);
    }

    void add_bytes(const void* bytes, std::size_t count) noexcept {
        std::memcpy(&bytes_[size_], bytes, count);
        size_ += count;
    }

    Bytes bytes() const noexcept { return {bytes_.data(), size_}; }
    std::size_t room() const noexcept { return capacity - size_; }
    void clear() noexcept { size_ = 0; }

private:
    std::array<std::uint8_t, capacity> bytes_{};
    std::size_t size_ = 0;
};

class Sender {
public:
    /// Queues a packet, and never waits. One that does not fit is dropped, but takes its sequence
    /// number, so the host sees the loss. Samples leave room for results.
    void send(Kind kind, const Payload& payload) noexcept;

    /// Frees the bytes that the call before gave, and gives the next, for DMA to send in place.
    Bytes next_to_send() noexcept;

private:
    Ring<std::uint8_t, 2048> queue_;
    std::size_t being_sent_ = 0;
    std::uint32_t sequence_ = 0;
};

/// A packet from the host.
struct Command {
    Kind kind = Kind::request;
    std::uint32_t number = 0;
    Bytes payload;

    /// Takes a field off the front of the payload; false if it is too short.
    template <class Field>
    [[nodiscard]] bool take(Field& field) noexcept {
        if (payload.size() < sizeof field) {
            return false;
        }
        std::memcpy(&field, payload.data(), sizeof field);
        payload = payload.subspan(sizeof field, payload.size() - sizeof field);
        return true;
    }
};

class Receiver {
public:
    /// True if this byte ends a whole packet from a host. Its payload lasts until the next call.
    [[nodiscard]] bool receive(std::uint8_t byte, Command& command) noexcept;

private:
    bool unpack(std::size_t size, Command& command) noexcept;

    std::array<std::uint8_t, Payload::capacity + overhead_bytes - 2> stuffed_{};
    std::size_t size_ = 0;
};

}  // namespace packets
