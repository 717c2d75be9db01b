#include "kernels/lag_sums.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;

/// `Count` sums stay in registers. Each stretch of y is loaded once, for all the sums it serves.
template <std::size_t Count>
MYOARRAY_INLINE void add_tile(const float* x, const float* y, float* sums) noexcept {
    constexpr std::size_t vectors = (Count + lanes - 1) / lanes;
    constexpr std::size_t width = Count / vectors;
    static_assert(width * vectors == Count);
    const auto load = [](const float* from) MYOARRAY_INLINE_LAMBDA {
        return width == lanes ? Floats::load(from) : Floats::load_first(from, width);
    };
    Floats total[vectors];
    MYOARRAY_UNROLL
    for (std::size_t v = 0; v < vectors; ++v) {
        total[v] = load(sums + v * width);
    }
    MYOARRAY_UNROLL
    for (std::size_t j = 0; j < lag_sum_terms; ++j) {
        const float factor = x[j];
        MYOARRAY_UNROLL
        for (std::size_t v = 0; v < vectors; ++v) {
            total[v] = mul_add(factor, load(y + 2 * j + v * width), total[v]);
        }
    }
    MYOARRAY_UNROLL
    for (std::size_t v = 0; v < vectors; ++v) {
        width == lanes ? total[v].store(sums + v * width)
                       : total[v].store_first(sums + v * width, width);
    }
}

}  // namespace

void add_lag_sums(const float* x, const float* y, float* sums, std::size_t count) noexcept {
    constexpr std::size_t widest = lanes <= 4 ? 12 : lanes;
    for (; count >= widest; count -= widest, y += widest, sums += widest) {
        add_tile<widest>(x, y, sums);
    }
    if (count >= 8) {
        add_tile<8>(x, y, sums);
        count -= 8, y += 8, sums += 8;
    }
    if (count > 0) {
        add_tile<4>(x, y, sums);
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
