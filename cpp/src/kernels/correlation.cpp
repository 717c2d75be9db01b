#include "kernels/correlation.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

using Index = std::ptrdiff_t;
constexpr auto lanes = static_cast<Index>(Floats::lanes);

struct Signal {
    const float* data;
    Index size;
};

/// Up to Fine * Coarse neighbouring lags from only Fine + Coarse loads a step, which keeps the
/// multipliers busy: x[t - a] * y[t + lag + Fine * b] belongs to lag + a + Fine * b.
template <Index Fine, Index Coarse>
void correlate_block(Signal x, Signal y, Index lag, float* r, Index count) noexcept {
    Floats total[std::size_t{Fine * Coarse}];
    MYOARRAY_UNROLL
    for (Floats& each : total) {
        each = Floats::zero();
    }
    const auto step = [&](Index t, auto load) MYOARRAY_INLINE_LAMBDA {
        Floats from_x[std::size_t{Fine}];
        MYOARRAY_UNROLL
        for (Index a = 0; a < Fine; ++a) {
            from_x[a] = load(x, t - a);
        }
        MYOARRAY_UNROLL
        for (Index b = 0; b < Coarse; ++b) {
            const Floats from_y = load(y, t + lag + Fine * b);
            MYOARRAY_UNROLL
            for (Index a = 0; a < Fine; ++a) {
                total[a + Fine * b] = mul_add(from_x[a], from_y, total[a + Fine * b]);
            }
        }
    };
    const auto inside = [](Signal s, Index at)
                            MYOARRAY_INLINE_LAMBDA { return Floats::load(s.data + at); };
    const auto guarded = [](Signal s, Index at) MYOARRAY_INLINE_LAMBDA {
        return Floats::load_within(s.data, at, s.size);
    };

    constexpr Index reach = Fine * (Coarse - 1);
    const auto smaller = [](Index a, Index b) { return a < b ? a : b; };
    const Index end = smaller(x.size + Fine - 1, y.size - lag);
    const Index first_inside = -smaller(1 - Fine, lag);
    const Index last_inside = smaller(x.size, y.size - lag - reach) - lanes;
    for (Index t = -smaller(0, lag + reach); t < end; t += lanes) {
        if (t >= first_inside) {
            for (; t <= last_inside; t += lanes) {
                step(t, inside);
            }
        }
        step(t, guarded);
    }
    MYOARRAY_UNROLL
    for (Index k = 0; k < Fine * Coarse; ++k) {
        if (k < count) {
            r[k] = sum(total[k]);
        }
    }
}

}  // namespace

void correlate(const float* x, std::size_t x_size, const float* y, std::size_t y_size,
               std::ptrdiff_t first_lag, float* r, std::size_t lags) noexcept {
    const Signal first{x, static_cast<Index>(x_size)};
    const Signal second{y, static_cast<Index>(y_size)};
    constexpr Index fine = register_count >= 32 ? 4 : 3;
    constexpr Index coarse = register_count >= 32 ? 6 : 4;
    const auto count = static_cast<Index>(lags);
    for (Index k = 0; k < count;) {
        const Index left = count - k;
        const auto block = left > fine * (coarse - 1)   ? correlate_block<fine, coarse>
                           : left > fine * (coarse - 2) ? correlate_block<fine, coarse - 1>
                           : left > fine                ? correlate_block<fine, coarse - 2>
                                                        : correlate_block<fine, 1>;
        block(first, second, first_lag + k, r + k, left);
        k += fine * coarse;
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
