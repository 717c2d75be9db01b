#pragma once

// The core's decoder of motor units: its calibration arrives in pieces, and its discharges leave
// as packets. In a build without memory for it, it refuses every calibration and costs nothing.

#include <cstddef>
#include <cstdint>

#include "app/link.hpp"
#include "app/setup.hpp"

namespace units {

/// The decoder works in steps of this many samples.
inline constexpr std::size_t block_samples = 16;

/// Takes the piece at `offset` of a calibration of `size` bytes, if it is the next one. Offset 0
/// ends any decoding and begins afresh. After the last piece the whole is checked, and then used.
Refusal receive(std::uint32_t size, std::uint32_t offset, packets::Bytes piece,
                float fs_hz) noexcept;
/// Whether `receive` would finish a calibration with this piece.
bool is_last_piece(std::uint32_t size, std::uint32_t offset, packets::Bytes piece) noexcept;
std::uint32_t received_bytes() noexcept;
void forget() noexcept;

/// Takes `block_samples` of every channel, row after row. The first block after a
/// calibration is to begin at sample 0.
void push(const float* block_uv, float clock_fs_hz) noexcept;

struct Health {
    std::uint8_t units = 0;
    std::uint64_t lost = 0;  ///< Bit n is unit n.
    bool misfit = false;
};

Health health() noexcept;

}  // namespace units
