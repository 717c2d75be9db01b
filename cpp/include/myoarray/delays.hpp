#pragma once

// Delays between the channels of an array (Meste et al. 2001). A delay matrix is K x K and
// row-major; [i * K + j] is the number of samples by which channel j trails channel i.

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

constexpr std::size_t pair_delays_workspace_size(std::size_t max_lag) noexcept {
    return 2 * max_lag + 3;
}

/// Every pair's delay, from a parabola on the apex of its cross-correlation. A pair whose
/// correlation still rises at +-max_lag has no delay: it gets NaN.
[[nodiscard]] Status pair_delays(Rows<const float> x, std::size_t max_lag, Span<float> delays,
                                 Span<float> workspace) noexcept;

/// The least-squares projection onto the Chasles relations T[i][j] + T[j][k] = T[i][k] (eq. 6).
/// The projected matrix is arrivals[j] - arrivals[i], and arrivals[0] is 0.
///
/// delays    Only its antisymmetric part counts; the diagonal is not read.
/// arrivals  K values.
[[nodiscard]] Status chasles_project(Span<const float> delays, Span<float> arrivals) noexcept;

constexpr std::size_t chasles_workspace_size(std::size_t channels) noexcept {
    return channels * channels;
}

/// The same with a weight, such as an inverse variance, for each entry. A delay of weight zero is
/// not read. Status::singular if the pairs of positive weight do not connect all channels.
[[nodiscard]] Status chasles_project(Span<const float> delays, Span<const float> weights,
                                     Span<float> arrivals, Span<float> workspace) noexcept;

/// The K - 1 velocities between neighbours, in m/s; negative towards channel 0.
[[nodiscard]] Status local_velocities(Span<const float> arrivals, float fs_hz, float ied_mm,
                                      Span<float> velocities_m_s) noexcept;

}  // namespace myoarray
