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

enum class Kind : std::uint8_t { status = 1, epoch = 2, samples = 3, request = 128 };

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

    myoarray::Span<const std::uint8_t> bytes() const noexcept { return {bytes_.data(), size_}; }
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

    [[nodiscard]] bool next_byte(std::uint8_t& byte) noexcept { return queue_.take(byte); }

private:
    Ring<std::uint8_t, 2048> queue_;
    std::uint32_t sequence_ = 0;
};

/// Reads the host's requests, and ignores everything else.
class Receiver {
public:
    void receive(std::uint8_t byte) noexcept;
    bool samples_wanted() const noexcept { return samples_wanted_; }

private:
    void interpret() noexcept;

    std::array<std::uint8_t, 12> stuffed_{};
    std::size_t size_ = 0;
    bool samples_wanted_ = false;
};

}  // namespace packets
