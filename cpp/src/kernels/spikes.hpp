#pragma once

#include <cstddef>
#include <cstdint>

#include "dispatch.hpp"

namespace myoarray {

// clang-format off
MYOARRAY_KERNELS(
    /// to[n] += weight * from[n], n < size.
    void add_window(const float* from, float weight, std::size_t size, float* to) noexcept;
    std::size_t scan_for_peaks(const float* source, std::size_t size, float floor,
                               std::size_t distance, std::int64_t* peaks,
                               std::size_t room) noexcept;
)
// clang-format on

}  // namespace myoarray
