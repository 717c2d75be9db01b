#include "kernels/correlation.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;

/// Adds `Lags` neighbouring lags to r, with one accumulator each.
///
/// Lags `lanes` apart share their loads, but neighbouring lags do so only when there is one lane.
/// The scalar back end therefore slides a window of y through registers.
template <std::size_t Lags>
void add_lags(const float* x, std::size_t length, const float* y, float* r) noexcept {
    Floats total[Lags];
    MYOARRAY_UNROLL
    for (std::size_t k = 0; k < Lags; ++k) {
        total[k] = Floats::zero();
    }
    constexpr std::size_t steps = lanes == 1 ? 8 : 1;
    std::size_t n = 0;
    for (; n + steps * lanes <= length; n += steps * lanes) {
        MYOARRAY_UNROLL
        for (std::size_t step = 0; step < steps; ++step) {
            const Floats a = Floats::load(x + n + step);
            MYOARRAY_UNROLL
            for (std::size_t k = 0; k < Lags; ++k) {
                total[k] = mul_add(a, Floats::load(y + n + step + k), total[k]);
            }
        }
    }
    for (; n < length; n += lanes) {
        const std::size_t count = lanes == 1 ? 1 : length - n;
        const Floats a = Floats::load_first(x + n, count);
        MYOARRAY_UNROLL
        for (std::size_t k = 0; k < Lags; ++k) {
            total[k] = mul_add(a, Floats::load_first(y + n + k, count), total[k]);
        }
    }
    MYOARRAY_UNROLL
    for (std::size_t k = 0; k < Lags; ++k) {
        r[k] += sum(total[k]);
    }
}

void add_sliding_dot(const float* x, std::size_t length, const float* y, float* r,
                     std::size_t lags) noexcept {
    std::size_t k = 0;
    for (; k + 8 <= lags; k += 8) {
        add_lags<8>(x, length, y + k, r + k);
    }
    for (; k + 3 <= lags; k += 3) {
        add_lags<3>(x, length, y + k, r + k);
    }
    for (; k < lags; ++k) {
        add_lags<1>(x, length, y + k, r + k);
    }
}

}  // namespace

void sliding_dot(const float* x, std::size_t length, const float* y, float* r,
                 std::size_t lags) noexcept {
    for (std::size_t k = 0; k < lags; ++k) {
        r[k] = 0;
    }
    add_sliding_dot(x, length, y, r, lags);
}

void cross_correlate(const float* x, const float* y, std::size_t length, std::size_t max_lag,
                     float* r) noexcept {
    for (std::size_t k = 0; k <= max_lag; ++k) {
        r[max_lag + k] = r[max_lag - k] = 0;
        if (k < length) {
            sliding_dot(x, length - k, y + k, r + max_lag + k, 1);
            sliding_dot(y, length - k, x + k, r + max_lag - k, 1);
        }
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
