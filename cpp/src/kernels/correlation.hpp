#pragma once

#include <cstddef>

#include "dispatch.hpp"

namespace myoarray {

// clang-format off
MYOARRAY_KERNELS(
    /// r[k] = sum_n x[n] * y[n + first_lag + k] for k < lags, with zeros outside x and y.
    void correlate(const float* x, std::size_t x_size, const float* y, std::size_t y_size,
                   std::ptrdiff_t first_lag, float* r, std::size_t lags) noexcept;
)
// clang-format on

}  // namespace myoarray
