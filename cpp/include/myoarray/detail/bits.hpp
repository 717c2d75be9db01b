#pragma once

// Sets of electrodes or of rows, one bit each.

#include <cstddef>
#include <cstdint>

namespace myoarray::detail {

using Bits = std::uint64_t;

constexpr Bits bit(std::size_t index) noexcept { return Bits{1} << index; }
constexpr bool has_bit(Bits set, std::size_t index) noexcept { return (set & bit(index)) != 0; }

/// `count` neighbours, fewer than 64, from `first` on.
constexpr Bits bits_from(std::size_t first, std::size_t count) noexcept {
    return (bit(count) - 1) << first;
}

}  // namespace myoarray::detail
