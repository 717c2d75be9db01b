#pragma once

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// Monopolar signals of zero spatial mean from single differentials s[i] = m[i] - m[i + 1]
/// (Mesin 2008): the pseudoinverse of the difference matrix, in O(N) for each sample.
///
/// differential  (N - 1, samples) for an open array, or (N, samples) for a closed ring, whose last
///               difference is m[N - 1] - m[0]. What a ring's differences fail to close by is
///               taken from all of them equally.
/// monopolar     (N, samples), N >= 2; overwritten; must not overlap `differential`.
///
/// A single frame is a matrix with a length and a stride of 1.
[[nodiscard]] Status monopolar_from_differential(Rows<const float> differential, bool closed,
                                                 Rows<float> monopolar) noexcept;

/// Noise power of the result, averaged over its N electrodes, over that of one differential.
/// The differentials' noises are taken as independent and equally strong.
constexpr float monopolar_noise_gain(std::size_t electrodes, bool closed) noexcept {
    const auto n = static_cast<float>(electrodes);
    return electrodes == 0 ? 0.0F : (n * n - 1) / ((closed ? 12.0F : 6.0F) * n);
}

}  // namespace myoarray
