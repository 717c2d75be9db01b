// A real block of 128 samples is folded into 64 complex ones, (x[n] + i x[n + 64]) e^(i pi n /
// 128). Their FFT is the block's spectrum at odd frequencies, in which a product is a negacyclic
// convolution: as good as a cyclic one for overlap-save, and with no special bins. Lanes hold
// different blocks or channels, so the FFTs need no shuffles, and bins stay in bit-reversed order.
//
// spectra         (tiles, bins, channels, real or imaginary, blocks)
// filter spectra  (groups, bins, channels, real or imaginary, filters of the group)

#include "kernels/filter_bank.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;
constexpr std::size_t length = FilterBank::block_length;
constexpr std::size_t bins = length / 2;
constexpr std::size_t blocks = FilterBank::blocks_per_tile;
constexpr std::size_t group = FilterBank::filters_per_group;
constexpr std::size_t tile_size = FilterBank::tile_size;

/// Real parts, then imaginary parts; before and after the transforms, the samples in order.
using Block = Floats[length];

constexpr std::size_t smaller(std::size_t a, std::size_t b) noexcept { return a < b ? a : b; }

MYOARRAY_INLINE void turn(Floats& re, Floats& im, float cosine, float sine) noexcept {
    const Floats c = Floats::all(cosine);
    const Floats s = Floats::all(sine);
    const Floats turned = neg_mul_add(im, s, re * c);
    im = mul_add(re, s, im * c);
    re = turned;
}

void forward(const BankPlan& plan, Block& z) noexcept {
    for (std::size_t n = 0; n < bins; ++n) {
        turn(z[n], z[bins + n], plan.cosine[n], plan.sine[n]);
    }
    for (std::size_t half = bins / 2, step = 4; half > 0; half /= 2, step *= 2) {
        for (std::size_t k = 0; k < half; ++k) {
            for (std::size_t a = k; a < bins; a += 2 * half) {
                const std::size_t b = a + half;
                Floats re = z[a] - z[b];
                Floats im = z[bins + a] - z[bins + b];
                turn(re, im, plan.cosine[k * step], -plan.sine[k * step]);
                z[a] = z[a] + z[b];
                z[bins + a] = z[bins + a] + z[bins + b];
                z[b] = re;
                z[bins + b] = im;
            }
        }
    }
}

/// Undoes `forward`, but for a factor of `bins`.
void backward(const BankPlan& plan, Block& z) noexcept {
    for (std::size_t half = 1, step = length; half < bins; half *= 2, step /= 2) {
        for (std::size_t k = 0; k < half; ++k) {
            for (std::size_t a = k; a < bins; a += 2 * half) {
                const std::size_t b = a + half;
                Floats re = z[b];
                Floats im = z[bins + b];
                turn(re, im, plan.cosine[k * step], plan.sine[k * step]);
                z[b] = z[a] - re;
                z[bins + b] = z[bins + a] - im;
                z[a] = z[a] + re;
                z[bins + a] = z[bins + a] + im;
            }
        }
    }
    for (std::size_t n = 0; n < bins; ++n) {
        turn(z[n], z[bins + n], plan.cosine[n], -plan.sine[n]);
    }
}

/// Transforms `frames` frames of all channels into one slot of a (bins, channels, 2, slots) array.
void transform_frames(const BankPlan& plan, const float* first, std::size_t frames, float gain,
                      std::size_t slots, float* slot) noexcept {
    for (std::size_t channel = 0; channel < plan.channels; channel += lanes) {
        const std::size_t width = smaller(lanes, plan.channels - channel);
        Block z;
        for (std::size_t n = 0; n < length; ++n) {
            z[n] = n < frames ? Floats::load_first(first + n * plan.channels + channel, width)
                              : Floats::zero();
        }
        forward(plan, z);
        for (std::size_t n = 0; n < length; ++n) {
            float values[lanes];
            (z[n] * Floats::all(gain)).store(values);
            float* to = slot + (((n % bins) * plan.channels + channel) * 2 + n / bins) * slots;
            for (std::size_t lane = 0; lane < width; ++lane) {
                to[lane * 2 * slots] = values[lane];
            }
        }
    }
}

/// For one bin of one tile and one group: the sum over channels of signal times conjugate filter.
void mix_channels(const float* signal, const float* filters, std::size_t channels,
                  float* mixed) noexcept {
    constexpr std::size_t together = register_count >= 32 ? group : group / 2;
    for (std::size_t block = 0; block < blocks; block += lanes) {
        for (std::size_t first = 0; first < group; first += together) {
            Floats re[together];
            Floats im[together];
            MYOARRAY_UNROLL
            for (std::size_t f = 0; f < together; ++f) {
                re[f] = im[f] = Floats::zero();
            }
            for (std::size_t channel = 0; channel < channels; ++channel) {
                const Floats x_re = Floats::load(signal + channel * 2 * blocks + block);
                const Floats x_im = Floats::load(signal + (channel * 2 + 1) * blocks + block);
                const float* w = filters + channel * 2 * group + first;
                MYOARRAY_UNROLL
                for (std::size_t f = 0; f < together; ++f) {
                    const Floats w_re = Floats::all(w[f]);
                    const Floats w_im = Floats::all(w[group + f]);
                    re[f] = mul_add(x_im, w_im, mul_add(x_re, w_re, re[f]));
                    im[f] = neg_mul_add(x_re, w_im, mul_add(x_im, w_re, im[f]));
                }
            }
            MYOARRAY_UNROLL
            for (std::size_t f = 0; f < together; ++f) {
                re[f].store(mixed + (first + f) * tile_size + block);
                im[f].store(mixed + (first + f) * tile_size + bins * blocks + block);
            }
        }
    }
}

/// Takes one filter's tile back to time, and writes what does not wrap round.
void write_tile(const BankPlan& plan, const float* mixed, std::size_t tile,
                float* output) noexcept {
    for (std::size_t block = 0; block < blocks; block += lanes) {
        Block z;
        for (std::size_t n = 0; n < length; ++n) {
            z[n] = Floats::load(mixed + n * blocks + block);
        }
        backward(plan, z);
        for (std::size_t n = 0; n < plan.hop; n += lanes) {
            Floats square[lanes];
            MYOARRAY_UNROLL
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                square[lane] = z[n + lane];
            }
            transpose(square);
            const std::size_t width = smaller(lanes, plan.hop - n);
            MYOARRAY_UNROLL
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                const std::size_t at = (tile * blocks + block + lane) * plan.hop + n;
                if (width == lanes && at + lanes <= plan.samples) {
                    square[lane].store(output + at);
                } else if (at < plan.samples) {
                    square[lane].store_first(output + at, smaller(width, plan.samples - at));
                }
            }
        }
    }
}

}  // namespace

void transform_signal(const BankPlan& plan, const float* signal, float* spectra) noexcept {
    for (std::size_t block = 0; block < plan.tiles * blocks; ++block) {
        const std::size_t start = smaller(block * plan.hop, plan.samples);
        float* slot = spectra + (block / blocks) * plan.channels * tile_size + block % blocks;
        transform_frames(plan, signal + start * plan.channels, plan.samples - start, 1, blocks,
                         slot);
    }
}

void apply_filters(const BankPlan& plan, const float* spectra, const float* filters,
                   std::size_t count, float* outputs, float* workspace) noexcept {
    const std::size_t groups = (count + group - 1) / group;
    const std::size_t group_size = group * plan.channels * length;
    float* mixed = workspace + groups * group_size;
    for (std::size_t f = 0; f < groups * group; ++f) {
        const float* filter = filters + smaller(f, count) * plan.taps * plan.channels;
        transform_frames(plan, filter, f < count ? plan.taps : 0, 1.0F / bins, group,
                         workspace + (f / group) * group_size + f % group);
    }
    for (std::size_t tile = 0; tile < plan.tiles; ++tile) {
        for (std::size_t bin = 0; bin < bins; ++bin) {
            for (std::size_t g = 0; g < groups; ++g) {
                mix_channels(spectra + (tile * bins + bin) * plan.channels * 2 * blocks,
                             workspace + (g * bins + bin) * plan.channels * 2 * group,
                             plan.channels, mixed + g * group * tile_size + bin * blocks);
            }
        }
        for (std::size_t f = 0; f < count; ++f) {
            write_tile(plan, mixed + f * tile_size, tile, outputs + f * plan.samples);
        }
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
