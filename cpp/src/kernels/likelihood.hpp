#pragma once

#include <cstddef>

#include "dispatch.hpp"

namespace myoarray {

/// Sums over the bins and the distances m > 0, with C[m] the cross-spectrum turned back by m
/// delays.
struct Alignment {
    float value;    ///< The sum of Re C[m].
    float one_way;  ///< Half of what that exceeds its value at the opposite delay by.
};

/// The same sum, with a weight for each bin.
struct Ascent {
    float slope;    ///< Its derivative by the delay, in turns for each bin.
    float bend;     ///< Minus its second derivative.
    float scatter;  ///< The sum of the squares of each bin's part in `slope`.
};

// A spectrum is `bins` real parts, then `bins` imaginary parts, of bins 1 to `bins`.
// clang-format off
MYOARRAY_KERNELS(
    /// to[0, length) = from - baseline, to[length, size) = 0. The baseline is the mean of the first
    /// and last eighth, so that padding puts no step beside a pulse.
    void pad_on_baseline(const float* from, std::size_t length, float* to,
                         std::size_t size) noexcept;
    /// cross[m] += sum_i spectra[i + m] * conj(spectra[i]); its conjugate if `reversed`.
    void add_cross_spectra(const float* spectra, std::size_t stride, std::size_t channels,
                           bool reversed, float* cross, std::size_t bins) noexcept;
    float total_of(const float* values, std::size_t bins) noexcept;
    /// The sum of the power, with each bin weighted by the square of its number over `bins`.
    float second_moment_of(const float* power, std::size_t bins) noexcept;
    /// Also writes three rows of `bins` to `aligned`: each bin's part in the value, then what
    /// `ascent` needs.
    Alignment align(const float* cross, std::size_t distances, std::size_t bins,
                    float turns_per_bin, float* aligned) noexcept;
    Ascent ascent(const float* aligned, const float* weight, std::size_t bins) noexcept;
)
// clang-format on

}  // namespace myoarray
