#pragma once

#include <cstddef>

#include "dispatch.hpp"

namespace myoarray {

// `size` is a power of two, at least 256 (the square of the widest vector).
// clang-format off
MYOARRAY_KERNELS(
    /// Fills `size` floats. The table serves every back end.
    void fft_twiddles(float* twiddles, std::size_t size) noexcept;
    /// The spectra of two real signals, data[0, size) and data[size, 2 * size), which it destroys.
    /// Each output is `bins` real parts, then `bins` imaginary parts, of bins 1 to `bins`: a multiple
    /// of 16, at most size / 2. `second` may be null.
    void fft_two_real(float* data, std::size_t size, const float* twiddles, float* first,
                      float* second, std::size_t bins) noexcept;
)
// clang-format on

}  // namespace myoarray
