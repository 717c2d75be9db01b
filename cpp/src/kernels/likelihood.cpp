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
    constexpr std::size_t together = lanes < 16 ? 2 : 1;  // vectors; bins come in sixteens
    for (std::size_t m = 0; m < channels; ++m) {
        const float* leading = spectra + (reversed ? m * stride : 0);
        const float* trailing = spectra + (reversed ? 0 : m * stride);
        for (std::size_t k = 0; k < bins; k += together * lanes) {
            Complex totals[together];
            MYOARRAY_UNROLL
            for (std::size_t v = 0; v < together; ++v) {
                totals[v] = Complex::load(cross + 2 * m * bins + k + v * lanes, bins);
            }
            for (std::size_t i = 0; i + m < channels; ++i) {
                MYOARRAY_UNROLL
                for (std::size_t v = 0; v < together; ++v) {
                    const Complex a = Complex::load(leading + i * stride + k + v * lanes, bins);
                    const Complex b = Complex::load(trailing + i * stride + k + v * lanes, bins);
                    totals[v] = {mul_add(a.im, b.im, mul_add(a.re, b.re, totals[v].re)),
                                 neg_mul_add(a.im, b.re, mul_add(a.re, b.im, totals[v].im))};
                }
            }
            MYOARRAY_UNROLL
            for (std::size_t v = 0; v < together; ++v) {
                totals[v].store(cross + 2 * m * bins + k + v * lanes, bins);
            }
        }
    }
}

float total_of(const float* values, std::size_t bins) noexcept {
    constexpr std::size_t vectors = 16 / lanes;
    Floats totals[vectors] = {};
    for (std::size_t k = 0; k < bins; k += 16) {
        MYOARRAY_UNROLL
        for (std::size_t v = 0; v < vectors; ++v) {
            totals[v] = totals[v] + Floats::load(values + k + v * lanes);
        }
    }
    for (std::size_t v = 1; v < vectors; ++v) {
        totals[0] = totals[0] + totals[v];
    }
    return sum(totals[0]);
}

float second_moment_of(const float* power, std::size_t bins) noexcept {
    const Floats share = Floats::all(1 / static_cast<float>(bins));
    Floats second = Floats::zero();
    Floats bin = Floats::load(first_bins);
    for (std::size_t k = 0; k < bins; k += lanes) {
        second = mul_add((bin * share) * (bin * share), Floats::load(power + k), second);
        bin = bin + Floats::all(static_cast<float>(lanes));
    }
    return sum(second);
}

Alignment align(const float* cross, std::size_t distances, std::size_t bins, float turns_per_bin,
                float* aligned) noexcept {
    // The phasors wait in two of the rows: on their own, their long chains of steps overlap.
    Floats bin = Floats::load(first_bins);
    for (std::size_t k = 0; k < bins; k += lanes) {
        const auto angle = phasor_of_turns(bin * Floats::all(turns_per_bin),
                                           [](float c) { return Floats::all(c); });
        Complex{angle.cos, angle.sin}.store(aligned + k, bins);
        bin = bin + Floats::all(static_cast<float>(lanes));
    }
    const Floats one = Floats::all(1);
    Floats value = Floats::zero(), one_way = value;
    for (std::size_t k = 0; k < bins; k += lanes) {
        const Complex step = Complex::load(aligned + k, bins);
        Complex turn = step;
        Floats real = Floats::zero(), moment = real, second_moment = real, distance = one;
        for (std::size_t m = 1; m < distances; ++m) {
            const Complex c = Complex::load(cross + 2 * m * bins + k, bins);
            const Floats odd = c.im * turn.im;  // the term that changes its sign with the delay
            const Floats re = c.re * turn.re - odd;
            real = real + re;
            one_way = one_way - odd;
            moment = neg_mul_add(distance, mul_add(c.im, turn.re, c.re * turn.im), moment);
            second_moment = mul_add(distance * distance, re, second_moment);
            distance = distance + one;
            turn = turn * step;
        }
        value = value + real;
        real.store(aligned + k);
        moment.store(aligned + bins + k);
        second_moment.store(aligned + 2 * bins + k);
    }
    return {sum(value), sum(one_way)};
}

Ascent ascent(const float* aligned, const float* weight, std::size_t bins) noexcept {
    Floats slope = Floats::zero(), bend = slope, scatter = slope;
    Floats bin = Floats::load(first_bins);
    for (std::size_t k = 0; k < bins; k += lanes) {
        const Floats radians = bin * Floats::all(6.28318530717959F);
        const Floats lever = Floats::load(weight + k) * radians;
        const Floats score = lever * Floats::load(aligned + bins + k);
        slope = slope + score;
        scatter = mul_add(score, score, scatter);
        bend = mul_add(lever * radians, Floats::load(aligned + 2 * bins + k), bend);
        bin = bin + Floats::all(static_cast<float>(lanes));
    }
    return {sum(slope), sum(bend), sum(scatter)};
}

}  // namespace myoarray::MYOARRAY_TARGET
