#include "kernels/monopolar.hpp"

#include <cstdint>

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;
constexpr std::size_t block = 4;

/// A running sum down the rows, less its mean and, on a ring, less the ramp that closes it, for
/// `Vectors` vectors of `width` samples. The first pass only reads. The second repeats its sums
/// with the same rounding, which therefore cancels instead of growing with the number of rows.
template <std::size_t Vectors>
MYOARRAY_INLINE void integrate(const float* s, std::size_t s_stride, bool closed, float* m,
                               std::size_t m_stride, std::size_t electrodes,
                               std::size_t width) noexcept {
    const auto difference = [&](std::size_t row, std::size_t v) {
        const float* const at = s + row * s_stride + v * lanes;
        return width == lanes ? Floats::load(at) : Floats::load_first(at, width);
    };
    const std::size_t last = electrodes - 1;
    Floats level[Vectors];
    Floats mean[Vectors];
    Floats slope[Vectors];
    MYOARRAY_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) {
        level[v] = mean[v] = Floats::zero();
    }
    for (std::size_t i = 0; i < last; ++i) {
        MYOARRAY_UNROLL
        for (std::size_t v = 0; v < Vectors; ++v) {
            level[v] = level[v] - difference(i, v);
            mean[v] = mean[v] + level[v];
        }
    }
    const Floats share = Floats::all(1 / static_cast<float>(electrodes));
    MYOARRAY_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) {
        slope[v] = closed ? (level[v] - difference(last, v)) * share : Floats::zero();
        mean[v] = mean[v] * share;
        level[v] = Floats::zero();
    }
    Floats from_middle = Floats::all(-0.5F * static_cast<float>(last));
    for (std::size_t i = 0; i <= last; ++i) {
        MYOARRAY_UNROLL
        for (std::size_t v = 0; v < Vectors; ++v) {
            const Floats value = level[v] - mul_add(from_middle, slope[v], mean[v]);
            if (i < last) {
                level[v] = level[v] - difference(i, v);
            }
            float* const to = m + i * m_stride + v * lanes;
            width == lanes ? value.store(to) : value.store_first(to, width);
        }
        from_middle = from_middle + Floats::all(1);
    }
}

}  // namespace

void integrate_differences(const float* s, std::size_t s_stride, bool closed, float* m,
                           std::size_t m_stride, std::size_t electrodes,
                           std::size_t samples) noexcept {
    for (std::size_t n = 0; n < samples;) {
        // Stores that straddle cache lines cost double, so a short first step aligns them.
        const std::size_t ahead =
            lanes - reinterpret_cast<std::uintptr_t>(m + n) / sizeof(float) % lanes;
        if (ahead == lanes && samples - n >= block * lanes) {
            integrate<block>(s + n, s_stride, closed, m + n, m_stride, electrodes, lanes);
            n += block * lanes;
        } else {
            const std::size_t width = samples - n < ahead ? samples - n : ahead;
            integrate<1>(s + n, s_stride, closed, m + n, m_stride, electrodes, width);
            n += width;
        }
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
