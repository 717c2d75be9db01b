#include "kernels/monopolar.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;
constexpr std::size_t tile = 1024;  // samples: the second pass finds them in the cache

/// to[n] += weight * from[n]
void add_scaled(const float* from, float weight, float* to, std::size_t count) noexcept {
    const Floats w = Floats::all(weight);
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        mul_add(w, Floats::load(from + n), Floats::load(to + n)).store(to + n);
    }
    const std::size_t rest = count - n;
    if (rest != 0) {
        mul_add(w, Floats::load_first(from + n, rest), Floats::load_first(to + n, rest))
            .store_first(to + n, rest);
    }
}

/// next[n] = previous[n] - (step[n] - excess[n]); `next` may be `excess`.
void step_down(const float* previous, const float* step, const float* excess, float* next,
               std::size_t count) noexcept {
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        (Floats::load(previous + n) - (Floats::load(step + n) - Floats::load(excess + n)))
            .store(next + n);
    }
    const std::size_t rest = count - n;
    if (rest != 0) {
        const Floats fall =
            Floats::load_first(step + n, rest) - Floats::load_first(excess + n, rest);
        (Floats::load_first(previous + n, rest) - fall).store_first(next + n, rest);
    }
}

}  // namespace

// The first electrode is a weighted sum of the differences, and each other one follows from its
// neighbour. The last row holds a ring's mean difference until it is itself due.
void integrate_differences(const float* s, std::size_t s_stride, bool closed, float* m,
                           std::size_t m_stride, std::size_t electrodes,
                           std::size_t samples) noexcept {
    const auto size = static_cast<float>(electrodes);
    const float zero_weight_at = closed ? (size - 1) / 2 : size - 1;
    const std::size_t differences = closed ? electrodes : electrodes - 1;
    for (std::size_t start = 0; start < samples; start += tile) {
        const std::size_t count = samples - start < tile ? samples - start : tile;
        float* const first = m + start;
        float* const excess = first + (electrodes - 1) * m_stride;
        for (std::size_t n = 0; n < count; ++n) {
            first[n] = excess[n] = 0;
        }
        for (std::size_t i = 0; i < differences; ++i) {
            const float* const difference = s + i * s_stride + start;
            add_scaled(difference, (zero_weight_at - static_cast<float>(i)) / size, first, count);
            if (closed) {
                add_scaled(difference, 1 / size, excess, count);
            }
        }
        for (std::size_t i = 0; i + 1 < electrodes; ++i) {
            float* const row = first + i * m_stride;
            step_down(row, s + i * s_stride + start, excess, row + m_stride, count);
        }
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
