#pragma once

#include <cstddef>

#include "dispatch.hpp"

namespace myoarray {

// clang-format off
MYOARRAY_KERNELS(
    /// r[k] = sum_{n < length} x[n] * y[n + k], k < lags.
    void sliding_dot(const float* x, std::size_t length, const float* y, float* r,
                     std::size_t lags) noexcept;
    /// r[max_lag + k] = sum_n x[n] * y[n + k], with zeros outside [0, length).
    void cross_correlate(const float* x, const float* y, std::size_t length, std::size_t max_lag,
                         float* r) noexcept;
)
// clang-format on

}  // namespace myoarray
