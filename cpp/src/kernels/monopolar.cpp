#include "kernels/monopolar.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;
constexpr std::size_t tile_vectors = 32;  // few enough that the second pass finds them in cache

MYOARRAY_INLINE Floats read(const float* from, std::size_t count) noexcept {
    return count >= lanes ? Floats::load(from) : Floats::load_first(from, count);
}

MYOARRAY_INLINE void write(Floats value, float* to, std::size_t count) noexcept {
    count >= lanes ? value.store(to) : value.store_first(to, count);
}

/// A running sum down the rows, less its mean and, on a ring, less the ramp that closes it.
/// Taking both from the sums as they were rounded keeps the rounding from growing with N.
MYOARRAY_INLINE void integrate_tile(const float* s, std::size_t s_stride, bool closed, float* m,
                                    std::size_t m_stride, std::size_t electrodes,
                                    std::size_t count) noexcept {
    Floats level[tile_vectors];
    Floats total[tile_vectors];
    for (std::size_t v = 0, n = 0; n < count; ++v, n += lanes) {
        level[v] = total[v] = Floats::zero();
    }
    for (std::size_t i = 0; i < electrodes; ++i) {
        const bool steps_on = closed || i + 1 < electrodes;
        for (std::size_t v = 0, n = 0; n < count; ++v, n += lanes) {
            write(level[v], m + i * m_stride + n, count - n);
            total[v] = total[v] + level[v];
            level[v] = steps_on ? level[v] - read(s + i * s_stride + n, count - n) : Floats::zero();
        }
    }
    const auto size = static_cast<float>(electrodes);
    const Floats share = Floats::all(1 / size);
    for (std::size_t i = 0; i < electrodes; ++i) {
        const Floats from_middle = Floats::all(static_cast<float>(i) - (size - 1) / 2);
        for (std::size_t v = 0, n = 0; n < count; ++v, n += lanes) {
            float* const at = m + i * m_stride + n;
            const Floats excess = mul_add(from_middle, level[v], total[v]);
            write(neg_mul_add(excess, share, read(at, count - n)), at, count - n);
        }
    }
}

}  // namespace

void integrate_differences(const float* s, std::size_t s_stride, bool closed, float* m,
                           std::size_t m_stride, std::size_t electrodes,
                           std::size_t samples) noexcept {
    constexpr std::size_t tile = tile_vectors * lanes;
    std::size_t n = 0;
    for (; n + tile <= samples; n += tile) {
        integrate_tile(s + n, s_stride, closed, m + n, m_stride, electrodes, tile);
    }
    if (n < samples) {
        integrate_tile(s + n, s_stride, closed, m + n, m_stride, electrodes, samples - n);
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
