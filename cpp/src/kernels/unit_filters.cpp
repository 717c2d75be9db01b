#include "kernels/unit_filters.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;

// A tile of sums that stays in registers. With one lane, neighbouring taps read the same samples,
// so that a multiply-add needs a quarter of a load.
constexpr std::size_t tile_vectors = lanes == 1 ? 8 : hop / lanes;
constexpr std::size_t tile_filters = lanes <= 4 ? 2 : 4;

template <std::size_t Filters, std::size_t Taps>
void correlate_tile(Rows<const float> in, const float* filters, std::size_t filter_stride,
                    float* out, std::size_t out_stride) noexcept {
    const float* taps[Filters];
    for (std::size_t f = 0; f < Filters; ++f) {
        taps[f] = filters + f * in.count * filter_stride;
    }
    Floats sums[Filters][tile_vectors];
    MYOARRAY_UNROLL
    for (std::size_t i = 0; i < Filters * tile_vectors; ++i) {
        sums[i / tile_vectors][i % tile_vectors] =
            Floats::load(out + i / tile_vectors * out_stride + i % tile_vectors * lanes);
    }
    for (std::size_t r = 0; r < in.count; ++r) {
        const float* x = in.data + r * in.stride;
        for (const float* const end = x + in.length; x != end; x += Taps) {
            MYOARRAY_UNROLL
            for (std::size_t k = 0; k < Taps; ++k) {
                MYOARRAY_UNROLL
                for (std::size_t f = 0; f < Filters; ++f) {
                    const Floats tap = Floats::all(*taps[f]++);
                    MYOARRAY_UNROLL
                    for (std::size_t v = 0; v < tile_vectors; ++v) {
                        sums[f][v] = mul_add(tap, Floats::load(x + k + v * lanes), sums[f][v]);
                    }
                }
            }
        }
        for (const float*& next : taps) {
            next += filter_stride - in.length;
        }
    }
    MYOARRAY_UNROLL
    for (std::size_t i = 0; i < Filters * tile_vectors; ++i) {
        sums[i / tile_vectors][i % tile_vectors].store(out + i / tile_vectors * out_stride +
                                                       i % tile_vectors * lanes);
    }
}

template <std::size_t Taps>
void correlate_tiles(Rows<const float> in, const float* filters, std::size_t filter_stride,
                     Rows<float> out) noexcept {
    for (std::size_t f = 0; f < out.count;) {
        const std::size_t left = out.count - f;
        const auto tile = left >= tile_filters ? correlate_tile<tile_filters, Taps>
                          : left >= 2          ? correlate_tile<2, Taps>
                                               : correlate_tile<1, Taps>;
        for (std::size_t t = 0; t < hop; t += tile_vectors * lanes) {
            tile({in.data + t, in.count, in.length, in.stride},
                 filters + f * in.count * filter_stride, filter_stride,
                 out.data + f * out.stride + t, out.stride);
        }
        f += left >= tile_filters ? tile_filters : left >= 2 ? 2 : 1;
    }
}

template <bool Reversed>
MYOARRAY_INLINE void add_three(const float* from, const float (&w)[3], float* to,
                               std::size_t length) noexcept {
    const auto at = [from](std::ptrdiff_t t) MYOARRAY_INLINE_LAMBDA {
        return Reversed ? Floats::load(from - t - (lanes - 1)) : Floats::load(from + t);
    };
    constexpr std::size_t vectors = lanes == 1 ? 8 : 1;
    std::size_t done = 0;
    for (; done + vectors * lanes <= length; done += vectors * lanes) {
        Floats sums[vectors];
        MYOARRAY_UNROLL
        for (std::size_t v = 0; v < vectors; ++v) {
            const auto t = static_cast<std::ptrdiff_t>(done + v * lanes);
            constexpr bool turned = Reversed && lanes > 1;
            const Floats before = Floats::load(to + t);
            Floats total = mul_add(Floats::all(w[0]), at(t + 1), turned ? reverse(before) : before);
            total = mul_add(Floats::all(w[1]), at(t), total);
            total = mul_add(Floats::all(w[2]), at(t - 1), total);
            sums[v] = turned ? reverse(total) : total;
        }
        MYOARRAY_UNROLL
        for (std::size_t v = 0; v < vectors; ++v) {
            sums[v].store(to + done + v * lanes);
        }
    }
    constexpr std::ptrdiff_t sign = Reversed ? -1 : 1;
    for (; done < length; ++done) {
        const float* const middle = from + sign * static_cast<std::ptrdiff_t>(done);
        to[done] += w[0] * middle[sign] + w[1] * middle[0] + w[2] * middle[-sign];
    }
}

}  // namespace

void correlate_hop(Rows<const float> in, const float* filters, std::size_t filter_stride,
                   Rows<float> out) noexcept {
    constexpr std::size_t unrolled = lanes == 1 ? 8 : 2;
    in.length % unrolled == 0 ? correlate_tiles<unrolled>(in, filters, filter_stride, out)
                              : correlate_tiles<1>(in, filters, filter_stride, out);
}

void add_smoothed(const float* from, std::size_t stride, const float* weights,
                  Rows<float> to) noexcept {
    const float w[3] = {weights[0], weights[1], weights[2]};
    for (std::size_t r = 0; r < to.count; ++r) {
        add_three<false>(from + r * stride, w, to.data + r * to.stride, to.length);
    }
}

void add_smoothed_reversed(const float* from, std::size_t stride, std::size_t growth,
                           const float* weights, Rows<float> to) noexcept {
    const float w[3] = {weights[0], weights[1], weights[2]};
    for (std::size_t r = 0, at = 0; r < to.count; ++r, at += stride, stride += growth) {
        add_three<true>(from + at, w, to.data + r * to.stride, to.length);
    }
}

std::size_t peaks_above(const float* row, std::size_t length, float floor,
                        std::uint16_t* peaks) noexcept {
    constexpr std::size_t step = lanes == 1 ? 4 : lanes;
    std::size_t count = 0;
    for (std::size_t first = 0; first < length; first += step) {
        bool any = false;
        MYOARRAY_UNROLL
        for (std::size_t k = 0; k < step; k += lanes) {
            any = any || Floats::any(Floats::load(row + first + k) > Floats::all(floor));
        }
        for (std::size_t t = first; any && t < first + step && t < length; ++t) {
            const float* const at = row + t;
            if (*at > floor && *at > at[-1] && *at >= at[1]) {
                peaks[count++] = static_cast<std::uint16_t>(t);
            }
        }
    }
    return count;
}

void copy_hop(Rows<const float> from, float* to) noexcept {
    for (std::size_t r = 0; r < from.count; ++r) {
        MYOARRAY_UNROLL
        for (std::size_t t = 0; t < hop; t += lanes) {
            Floats::load(from.data + r * from.stride + t).store(to + r * hop + t);
        }
    }
}

float dot(const float* a, const float* b, std::size_t length) noexcept {
    constexpr std::size_t step = lanes == 1 ? 8 : lanes;
    Floats products = Floats::zero();
    std::size_t t = 0;
    for (; t + step <= length; t += step) {
        MYOARRAY_UNROLL
        for (std::size_t k = 0; k < step; k += lanes) {
            products = mul_add(Floats::load(a + t + k), Floats::load(b + t + k), products);
        }
    }
    float total = sum(products);
    for (; t < length; ++t) {
        total += a[t] * b[t];
    }
    return total;
}

void slide_rows(Rows<float> rows) noexcept {
    constexpr std::size_t vectors = hop / lanes;
    for (std::size_t r = 0; r < rows.count; ++r) {
        float* const row = rows.data + r * rows.stride;
        Floats carried[vectors] = {};
        for (std::size_t t = rows.length; t > 0; t -= hop) {
            MYOARRAY_UNROLL
            for (std::size_t v = 0; v < vectors; ++v) {
                const Floats old = Floats::load(row + t - hop + v * lanes);
                carried[v].store(row + t - hop + v * lanes);
                carried[v] = old;
            }
        }
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
