#pragma once

#include <cstddef>
#include <cstdint>

#include "dispatch.hpp"

namespace myoarray {

// clang-format off
MYOARRAY_KERNELS(
    /// to[n] += weight * from[n], n < size.
    void add_window(const float* from, float weight, std::size_t size, float* to) noexcept;
    /// to[n + k * step] += weights[k] * from[n], n < size, k < 3; size is at least 2 * step.
    void add_blurred(const float* from, std::size_t size, std::size_t step, const float* weights,
                     float* to) noexcept;
    /// tops[c] = max_r values[r * stride + c], for at least one row.
    void column_maxima(const float* values, std::size_t rows, std::size_t columns,
                       std::size_t stride, float* tops) noexcept;
    std::size_t scan_for_peaks(const float* source, std::size_t size, float floor,
                               std::size_t distance, std::int64_t* peaks,
                               std::size_t room) noexcept;
)
// clang-format on

}  // namespace myoarray
