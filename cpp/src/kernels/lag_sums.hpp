#pragma once

#include <cstddef>

#include "dispatch.hpp"

namespace myoarray {

inline constexpr std::size_t lag_sum_terms = 16;

// clang-format off
MYOARRAY_KERNELS(
    /// sums[m] += sum_j x[j] * y[2 j + m], for j < lag_sum_terms and m < count, a multiple of 4.
    void add_lag_sums(const float* x, const float* y, float* sums, std::size_t count) noexcept;
)
// clang-format on

}  // namespace myoarray
