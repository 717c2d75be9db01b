#include "kernels/likelihood.hpp"

#include "kernels/complex.hpp"
#include "turns.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;
constexpr float first_bins[16] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16};

}  // namespace

void pad_on_baseline(const float* from, std::size_t length, float* to, std::size_t size) noexcept {
    const std::size_t edge = (length + 7) / 8;
    Floats total = Floats::zero();
    for (std::size_t n = 0; n < edge; n += lanes) {
        const std::size_t count = edge - n < lanes ? edge - n : lanes;
        total = total + Floats::load_first(from + n, count) +
                Floats::load_first(from + length - edge + n, count);
    }
    const float baseline = sum(total) / static_cast<float>(2 * edge);
    std::size_t n = 0;
    for (; n + lanes <= length; n += lanes) {
        (Floats::load(from + n) - Floats::all(baseline)).store(to + n);
    }
    for (std::size_t rest = n; rest < size; rest += lanes) {
        Floats::zero().store(to + rest);
    }
    for (; n < length; ++n) {
        to[n] = from[n] - baseline;
    }
}

void add_cross_spectra(const float* spectra, std::size_t stride, std::size_t channels,
                       bool reversed, float* cross, std::size_t bins) noexcept {
    for (std::size_t m = 0; m < channels; ++m) {
        const float* leading = spectra + (reversed ? m * stride : 0);
        const float* trailing = spectra + (reversed ? 0 : m * stride);
        for (std::size_t k = 0; k < bins; k += lanes) {
            Complex total = Complex::load(cross + 2 * m * bins + k, bins);
            for (std::size_t i = 0; i + m < channels; ++i) {
                const Complex a = Complex::load(leading + i * stride + k, bins);
                const Complex b = Complex::load(trailing + i * stride + k, bins);
                total = total + Complex{mul_add(a.im, b.im, a.re * b.re),
                                        neg_mul_add(a.im, b.re, a.re * b.im)};
            }
            total.store(cross + 2 * m * bins + k, bins);
        }
    }
}

Alignment align(const float* cross, std::size_t distances, std::size_t bins, float turns_per_bin,
                const float* weight, float* aligned) noexcept {
    const Floats one = Floats::all(1);
    Floats value = Floats::zero(), slope = value, bend = value, scatter = value;
    Floats bin = Floats::load(first_bins);
    for (std::size_t k = 0; k < bins; k += lanes) {
        const auto angle = phasor_of_turns(bin * Floats::all(turns_per_bin),
                                           [](float c) { return Floats::all(c); });
        const Complex step{angle.cos, angle.sin};
        Complex turn = step;
        Floats real = Floats::zero(), moment = real, second_moment = real, distance = one;
        for (std::size_t m = 1; m < distances; ++m) {
            const Complex c = Complex::load(cross + 2 * m * bins + k, bins) * turn;
            real = real + c.re;
            moment = neg_mul_add(distance, c.im, moment);
            second_moment = mul_add(distance * distance, c.re, second_moment);
            distance = distance + one;
            turn = turn * step;
        }
        real.store(aligned + k);
        const Floats w = Floats::load(weight + k);
        const Floats radians = bin * Floats::all(6.28318530717959F);
        const Floats score = w * radians * moment;
        value = mul_add(w, real, value);
        slope = slope + score;
        scatter = mul_add(score, score, scatter);
        bend = mul_add(w * radians * radians, second_moment, bend);
        bin = bin + Floats::all(static_cast<float>(lanes));
    }
    return {sum(value), sum(slope), sum(bend), sum(scatter)};
}

}  // namespace myoarray::MYOARRAY_TARGET
