// Decimation in frequency, in place. Butterflies that span whole vectors come first; a transpose
// then turns those inside a vector into the same kind.

#include "kernels/fft.hpp"

#include "kernels/complex.hpp"
#include "turns.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;

constexpr std::size_t reverse_bits(std::size_t index, std::size_t count) noexcept {
    std::size_t reversed = 0;
    for (std::size_t bit = 1; bit < count; bit *= 2) {
        reversed = 2 * reversed + ((index & bit) != 0 ? 1 : 0);
    }
    return reversed;
}

constexpr bool is_power_of_four(std::size_t power_of_two) noexcept {
    return (power_of_two & 0x55555555U) != 0;
}

/// a + i b, and a - i b.
MYOARRAY_INLINE Complex plus_i_times(Complex a, Complex b) noexcept {
    return {a.re - b.im, a.im + b.re};
}
MYOARRAY_INLINE Complex minus_i_times(Complex a, Complex b) noexcept {
    return {a.re + b.im, a.im - b.re};
}

/// Transforms `points` vectors, each lane by itself, and leaves them in bit-reversed order.
/// twiddle(quarter, j) is the root of unity for vector j of a butterfly 4 * quarter vectors wide.
/// If the transform `Ends` here, the roots of the last butterflies are all 1.
template <bool Ends, class Twiddle>
MYOARRAY_INLINE void butterflies(float* data, std::size_t imag, std::size_t points,
                                 Twiddle twiddle) noexcept {
    const auto get = [&](std::size_t i)
                         MYOARRAY_INLINE_LAMBDA { return Complex::load(data + i * lanes, imag); };
    const auto put = [&](std::size_t i, Complex z)
                         MYOARRAY_INLINE_LAMBDA { z.store(data + i * lanes, imag); };
    std::size_t quarter = points / 4;
    if (!is_power_of_four(points)) {
        for (std::size_t j = 0; j < quarter; ++j) {
            const Complex w = twiddle(quarter, j);
            const Complex a = get(j), b = get(j + quarter), c = get(j + 2 * quarter),
                          d = get(j + 3 * quarter);
            put(j, a + c);
            put(j + quarter, b + d);
            put(j + 2 * quarter, (a - c) * w);
            put(j + 3 * quarter, Complex{b.im - d.im, d.re - b.re} * w);  // -i (b - d)
        }
        quarter /= 2;
    }
    for (; quarter > (Ends ? 1 : 0); quarter /= 4) {
        for (std::size_t j = 0; j < quarter; ++j) {
            const Complex w = twiddle(quarter, j);
            const Complex w2 = w * w;
            const Complex w3 = w2 * w;
            for (std::size_t i = j; i < points; i += 4 * quarter) {
                const Complex a = get(i), b = get(i + quarter), c = get(i + 2 * quarter),
                              d = get(i + 3 * quarter);
                put(i, (a + c) + (b + d));
                put(i + quarter, ((a + c) - (b + d)) * w2);
                put(i + 2 * quarter, minus_i_times(a - c, b - d) * w);
                put(i + 3 * quarter, plus_i_times(a - c, b - d) * w3);
            }
        }
    }
    for (std::size_t i = 0; Ends && i + 4 <= points; i += 4) {
        const Complex a = get(i), b = get(i + 1), c = get(i + 2), d = get(i + 3);
        put(i, (a + c) + (b + d));
        put(i + 1, (a + c) - (b + d));
        put(i + 2, minus_i_times(a - c, b - d));
        put(i + 3, plus_i_times(a - c, b - d));
    }
}

/// Finishes the transform inside the `lanes` vectors that lie `pitch` floats apart.
void butterflies_within_vectors(float* data, std::size_t size, std::size_t pitch,
                                const float* twiddles) noexcept {
    constexpr std::size_t area = lanes * lanes;
    alignas(Floats) float tile[2 * area];
    for (std::size_t part = 0; part < 2; ++part) {
        Floats rows[lanes];
        MYOARRAY_UNROLL
        for (std::size_t i = 0; i < lanes; ++i) {
            rows[i] = Floats::load(data + part * size + reverse_bits(i, lanes) * pitch);
        }
        transpose(rows);
        MYOARRAY_UNROLL
        for (std::size_t i = 0; i < lanes; ++i) {
            rows[i].store(tile + part * area + i * lanes);
        }
    }
    butterflies<true>(tile, area, lanes,
                      [&](std::size_t quarter, std::size_t j) MYOARRAY_INLINE_LAMBDA {
                          return Complex{Floats::all(twiddles[quarter + j]),
                                         Floats::all(twiddles[size / 2 + quarter + j])};
                      });
    MYOARRAY_UNROLL
    for (std::size_t i = 0; i < lanes; ++i) {
        Complex::load(tile + i * lanes, area).store(data + reverse_bits(i, lanes) * pitch, size);
    }
}

void transform(float* data, std::size_t size, const float* twiddles) noexcept {
    butterflies<lanes == 1>(data, size, size / lanes,
                            [&](std::size_t quarter, std::size_t j) MYOARRAY_INLINE_LAMBDA {
                                return Complex::load(twiddles + (quarter + j) * lanes, size / 2);
                            });
    const std::size_t pitch = size / lanes;
    const std::size_t tiles = pitch / lanes;
    for (std::size_t tile = 0, partner = 0; tile < tiles; ++tile) {
        if constexpr (lanes > 1) {
            butterflies_within_vectors(data + tile * lanes, size, pitch, twiddles);
        }
        for (std::size_t i = 0; partner < tile && i < lanes; ++i) {
            float* here = data + i * pitch + tile * lanes;
            float* there = data + i * pitch + partner * lanes;
            const Complex held = Complex::load(here, size);
            Complex::load(there, size).store(here, size);
            held.store(there, size);
        }
        // Count `partner` upwards with its bits reversed.
        std::size_t bit = tiles / 2;
        for (; (partner & bit) != 0; bit /= 2) {
            partner ^= bit;
        }
        partner |= bit;
    }
}

}  // namespace

void fft_twiddles(float* twiddles, std::size_t size) noexcept {
    // [quarter + j] is exp(-2 pi i j / (4 * quarter)), for each power of two `quarter`.
    twiddles[0] = twiddles[size / 2] = 0;
    for (std::size_t quarter = 1; quarter <= size / 4; quarter *= 2) {
        for (std::size_t j = 0; j < quarter; ++j) {
            const Phasor<float> w =
                phasor_of_turns(-static_cast<float>(j) / static_cast<float>(4 * quarter));
            twiddles[quarter + j] = w.cos;
            twiddles[size / 2 + quarter + j] = w.sin;
        }
    }
}

void fft_two_real(float* data, std::size_t size, const float* twiddles, float* first, float* second,
                  std::size_t bins) noexcept {
    transform(data, size, twiddles);
    const Floats half = Floats::all(0.5F);
    for (std::size_t k = 0; k < bins; k += lanes) {
        const Complex z = Complex::load(data + 1 + k, size);
        const Complex falling = Complex::load(data + size - k - lanes, size);
        const Complex mirror{reverse(falling.re), reverse(falling.im)};
        Complex{half * (z.re + mirror.re), half * (z.im - mirror.im)}.store(first + k, bins);
        if (second != nullptr) {
            Complex{half * (z.im + mirror.im), half * (mirror.re - z.re)}.store(second + k, bins);
        }
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
