#pragma once

#include <cstddef>

#include "dispatch.hpp"

namespace myoarray {

/// Sums over the bins k, with C[m] the cross-spectrum at distance m turned back by m delays.
struct Alignment {
    float value;    ///< sum weight * Re C[m]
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
    /// Also writes each bin's unweighted sum of Re C[m], 0 < m < distances, to `aligned`.
    Alignment align(const float* cross, std::size_t distances, std::size_t bins,
                    float turns_per_bin, const float* weight, float* aligned) noexcept;
)
// clang-format on

}  // namespace myoarray
