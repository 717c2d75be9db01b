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

constexpr Index smaller(Index a, Index b) noexcept { return a < b ? a : b; }

/// Up to Fine * Coarse neighbouring lags from only Fine + Coarse loads a step, which keeps the
/// multipliers busy: x[t - a] * y[t + lag + Fine * b] belongs to lag + a + Fine * b.
template <Index Fine, Index Coarse>
void correlate_block(Signal x, Signal y, Index lag, float* r, Index count) noexcept {
    // With few lags, successive steps add to separate sets of sums, so that none waits for the
    // last.
    constexpr Index lags = Fine * Coarse;
    constexpr Index steps = lags == 1 || register_count < 16 ? 4 : 2;
    constexpr Index sets = steps * lags <= Index{register_count} * 3 / 4 ? steps : 1;
    Floats totals[std::size_t{sets * lags}];
    MYOARRAY_UNROLL
    for (Floats& each : totals) {
        each = Floats::zero();
    }
    const auto step = [&](Index t, Index set, auto load) MYOARRAY_INLINE_LAMBDA {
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
                const Index k = set * lags + a + Fine * b;
                totals[k] = mul_add(from_x[a], from_y, totals[k]);
            }
        }
    };
    const auto inside = [](Signal s, Index at)
                            MYOARRAY_INLINE_LAMBDA { return Floats::load_once(s.data + at); };
    const auto guarded = [](Signal s, Index at) MYOARRAY_INLINE_LAMBDA {
        return Floats::load_within(s.data, at, s.size);
    };

    constexpr Index reach = Fine * (Coarse - 1);
    const Index end = smaller(x.size + Fine - 1, y.size - lag);
    const Index first_inside = -smaller(1 - Fine, lag);
    const Index last_inside = smaller(x.size, y.size - lag - reach) - lanes;
    for (Index t = -smaller(0, lag + reach); t < end; t += lanes) {
        if (t >= first_inside) {
            for (; t + (steps - 1) * lanes <= last_inside; t += steps * lanes) {
                MYOARRAY_UNROLL
                for (Index n = 0; n < steps; ++n) {
                    step(t + n * lanes, n % sets, inside);
                }
            }
            for (; t <= last_inside; t += lanes) {
                step(t, 0, inside);
            }
        }
        step(t, 0, guarded);
    }
    MYOARRAY_UNROLL
    for (Index k = 0; k < lags; ++k) {
        MYOARRAY_UNROLL
        for (Index set = 1; set < sets; ++set) {
            totals[k] = totals[k] + totals[set * lags + k];
        }
        if (k < count) {
            r[k] = sum(totals[k]);
        }
    }
}

using Block = void (*)(Signal, Signal, Index, float*, Index) noexcept;

/// The smallest block that holds so many lags, or else the largest that fits the registers.
template <Index Fine, Index Coarse>
Block block_for(Index lags) noexcept {
    if constexpr (Fine * (Coarse - 1) > 4) {
        if (lags <= Fine * (Coarse - 1)) {
            return block_for<Fine, Coarse - 1>(lags);
        }
    }
    return lags > 4   ? correlate_block<Fine, Coarse>
           : lags > 1 ? correlate_block<2, 2>
                      : correlate_block<1, 1>;
}

[[maybe_unused]] void correlate_in_blocks(Signal x, Signal y, Index first_lag, float* r,
                                          Index count) noexcept {
    constexpr Index fine = register_count >= 32 ? 4 : register_count >= 16 ? 3 : 2;
    constexpr Index coarse = register_count >= 32 ? 6 : fine;
    for (Index k = 0; k < count; k += fine * coarse) {
        block_for<fine, coarse>(count - k)(x, y, first_lag + k, r + k, count - k);
    }
}

/// r[k] += sum_{n < length} x[n] * y[n + k], k < Lags, for one lane. A window of y slides through
/// registers, so a step takes two loads however many lags there are.
template <Index Lags>
void add_window(const float* x, const float* y, Index length, float* r) noexcept {
    constexpr Index steps = (Lags + 7) / Lags * Lags;  // whole turns of the window
    float total[std::size_t{Lags}];
    float window[std::size_t{Lags}];
    MYOARRAY_UNROLL
    for (Index k = 0; k < Lags; ++k) {
        total[k] = r[k];
        window[k] = y[k];
    }
    // The last sample is left to the second loop, since the window reads one ahead.
    const float* const end = x + length;
    for (Index turns = (length - 1) / steps; turns > 0; --turns, x += steps, y += steps) {
        MYOARRAY_UNROLL
        for (Index n = 0; n < steps; ++n) {
            MYOARRAY_UNROLL
            for (Index k = 0; k < Lags; ++k) {
                total[k] += x[n] * window[(n + k) % Lags];
            }
            window[n % Lags] = y[n + Lags];
        }
    }
    for (; x != end; ++x, ++y) {
        MYOARRAY_UNROLL
        for (Index k = 0; k < Lags; ++k) {
            total[k] += *x * y[k];
        }
    }
    MYOARRAY_UNROLL
    for (Index k = 0; k < Lags; ++k) {
        r[k] = total[k];
    }
}

template <Index Most>
MYOARRAY_INLINE void add_window_of(Index lags, const float* x, const float* y, Index length,
                                   float* r) noexcept {
    if (lags == Most) {
        add_window<Most>(x, y, length, r);
    } else if constexpr (Most > 1) {
        add_window_of<Most - 1>(lags, x, y, length, r);
    }
}

[[maybe_unused]] void correlate_in_windows(Signal x, Signal y, Index lag, float* r,
                                           Index count) noexcept {
    constexpr Index widest = register_count >= 32 ? 12 : 6;
    for (Index windows = (count + widest - 1) / widest; windows > 0; --windows) {
        const Index lags = count / windows;
        // All the window's lags overlap y for x[begin, end). Each has its own ends besides.
        const Index begin = smaller(-smaller(0, lag), x.size);
        const Index end = begin - smaller(0, begin - smaller(x.size, y.size - lag - lags + 1));
        for (Index k = 0; k < lags; ++k) {
            const Index shift = lag + k;
            const Index stop = smaller(x.size, y.size - shift);
            float total = 0;
            for (Index n = -smaller(0, shift); n < smaller(begin, stop); ++n) {
                total += x.data[n] * y.data[n + shift];
            }
            for (Index n = end; n < stop; ++n) {
                total += x.data[n] * y.data[n + shift];
            }
            r[k] = total;
        }
        if (begin < end) {
            add_window_of<widest>(lags, x.data + begin, y.data + (begin + lag), end - begin, r);
        }
        lag += lags;
        r += lags;
        count -= lags;
    }
}

}  // namespace

void correlate(const float* x, std::size_t x_size, const float* y, std::size_t y_size,
               std::ptrdiff_t first_lag, float* r, std::size_t lags) noexcept {
    constexpr auto method = lanes == 1 ? correlate_in_windows : correlate_in_blocks;
    method({x, static_cast<Index>(x_size)}, {y, static_cast<Index>(y_size)}, first_lag, r,
           static_cast<Index>(lags));
}

}  // namespace myoarray::MYOARRAY_TARGET
