#include "kernels/biquad.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;

MYOARRAY_INLINE std::size_t smaller(std::size_t a, std::size_t b) noexcept { return a < b ? a : b; }

MYOARRAY_INLINE Floats load_some(const float* from, std::size_t count) noexcept {
    return lanes == 1 || count == lanes ? Floats::load(from) : Floats::load_first(from, count);
}

MYOARRAY_INLINE void store_some(Floats values, float* to, std::size_t count) noexcept {
    lanes == 1 || count == lanes ? values.store(to) : values.store_first(to, count);
}

/// The channels that one vector holds.
struct Group {
    float* state;          ///< Of its first channel.
    std::size_t channels;  ///< Of the whole filter.
    std::size_t width;
};

/// Channels that lie side by side.
struct Adjacent {
    std::size_t width;

    MYOARRAY_INLINE Floats load(const float* from) const noexcept { return load_some(from, width); }
    MYOARRAY_INLINE void store(Floats values, float* to) const noexcept {
        store_some(values, to, width);
    }
};

/// Channels that lie `stride` floats apart.
template <class V>
struct Apart {
    std::size_t width, stride;

    MYOARRAY_INLINE V load(const float* from) const noexcept {
        return V::gather(from, stride, width);
    }
    MYOARRAY_INLINE void store(V values, float* to) const noexcept {
        values.scatter(to, stride, width);
    }
};

/// Runs `frames` frames, `stride` floats apart, through every section.
template <class Layout>
MYOARRAY_INLINE void run_cascade(const Biquad* sections, std::size_t count, Group group,
                                 Layout states, float* block, std::size_t frames,
                                 std::ptrdiff_t stride, Layout samples) noexcept {
    for (std::size_t s = 0; s < count; ++s) {
        const Biquad q = sections[s];
        float* state = group.state + 2 * s * group.channels;
        Floats first = states.load(state);
        Floats second = states.load(state + group.channels);
        std::ptrdiff_t offset = 0;
        for (std::size_t n = 0; n < frames; ++n, offset += stride) {
            float* at = block + offset;
            const Floats x = samples.load(at);
            const Floats y = mul_add(q.b0, x, first);
            first = mul_add(-q.a1, y, mul_add(q.b1, x, second));
            second = mul_add(-q.a2, y, q.b2 * x);
            samples.store(y, at);
        }
        states.store(first, state);
        states.store(second, state + group.channels);
    }
}

/// One channel, for one lane: a sample is loaded and stored once for all `Count` sections.
/// `state` is that of the first of them; its values lie `channels` apart.
template <std::size_t Count>
void run_fused(const Biquad* sections, float* state, std::size_t channels, float* samples,
               std::size_t length, std::ptrdiff_t stride) noexcept {
    Biquad q[Count];
    float first[Count], second[Count];
    MYOARRAY_UNROLL
    for (std::size_t s = 0; s < Count; ++s) {
        q[s] = sections[s];
        first[s] = state[2 * s * channels];
        second[s] = state[(2 * s + 1) * channels];
    }
    const auto step = [&](float& sample) MYOARRAY_INLINE_LAMBDA {
        float x = sample;
        MYOARRAY_UNROLL
        for (std::size_t s = 0; s < Count; ++s) {
            const float y = q[s].b0 * x + first[s];
            first[s] = (q[s].b1 * x + second[s]) - q[s].a1 * y;
            second[s] = q[s].b2 * x - q[s].a2 * y;
            x = y;
        }
        sample = x;
    };
    constexpr std::size_t steps = Count == 1 ? 32 : 8;
    for (; stride == 1 && length >= steps; length -= steps, samples += steps) {
        MYOARRAY_UNROLL
        for (std::size_t n = 0; n < steps; ++n) {
            step(samples[n]);
        }
    }
    for (std::ptrdiff_t at = 0; length > 0; --length, at += stride) {
        step(samples[at]);
    }
    MYOARRAY_UNROLL
    for (std::size_t s = 0; s < Count; ++s) {
        state[2 * s * channels] = first[s];
        state[(2 * s + 1) * channels] = second[s];
    }
}

[[maybe_unused]] MYOARRAY_INLINE void run_channel(const Biquad* sections, std::size_t count,
                                                  float* state, std::size_t channels,
                                                  float* samples, std::size_t length,
                                                  std::ptrdiff_t stride) noexcept {
    while (count > 0) {
        const std::size_t fused = count == 4 ? 2 : smaller(count, 3);
        const auto run = fused == 3 ? run_fused<3> : fused == 2 ? run_fused<2> : run_fused<1>;
        run(sections, state, channels, samples, length, stride);
        sections += fused;
        state += 2 * fused * channels;
        count -= fused;
    }
}

}  // namespace

void filter_frames(const Biquad* sections, std::size_t count, float* state, std::size_t channels,
                   float* block, std::size_t frames) noexcept {
    if constexpr (lanes == 1) {
        for (std::size_t c = 0; c < channels && frames > 0; ++c) {
            run_channel(sections, count, state + c, channels, block + c, frames,
                        static_cast<std::ptrdiff_t>(channels));
        }
        return;
    }
    for (std::size_t c = 0; c < channels; c += lanes) {
        const Group group{state + c, channels, smaller(lanes, channels - c)};
        run_cascade(sections, count, group, Adjacent{group.width}, block + c, frames,
                    static_cast<std::ptrdiff_t>(channels), Adjacent{group.width});
    }
}

void filter_rows(const Biquad* sections, std::size_t count, float* state, Rows<float> block,
                 bool backwards) noexcept {
    if constexpr (lanes == 1) {
        for (std::size_t c = 0; c < block.count && block.length > 0; ++c) {
            run_channel(sections, count, state + c, block.count,
                        block[c] + (backwards ? block.length - 1 : 0), block.length,
                        backwards ? -1 : 1);
        }
        return;
    }
    if constexpr (register_count < 16) {
        for (std::size_t c = 0; c < block.count && block.length > 0; c += lanes) {
            const Group group{state + c, block.count, smaller(lanes, block.count - c)};
            run_cascade(sections, count, group, Apart<Floats>{group.width, 1},
                        block[c] + (backwards ? block.length - 1 : 0), block.length,
                        backwards ? -1 : 1, Apart<Floats>{group.width, block.stride});
        }
        return;
    }
    // Short enough for the processor to overlap the recursions of successive sections.
    constexpr std::size_t chunk = 16;
    constexpr auto stride = static_cast<std::ptrdiff_t>(lanes);
    for (std::size_t c = 0; c < block.count; c += lanes) {
        const Group group{state + c, block.count, smaller(lanes, block.count - c)};
        for (std::size_t done = 0; done < block.length; done += chunk) {
            const std::size_t length = smaller(chunk, block.length - done);
            float* rows =
                block.data + c * block.stride + (backwards ? block.length - done - length : done);
            float frames[chunk * lanes];
            Floats tile[lanes];
            for (std::size_t n = 0; n < length; n += lanes) {
                MYOARRAY_UNROLL
                for (std::size_t i = 0; i < lanes; ++i) {
                    tile[i] = i < group.width ? load_some(rows + i * block.stride + n,
                                                          smaller(lanes, length - n))
                                              : Floats::zero();
                }
                transpose(tile);
                MYOARRAY_UNROLL
                for (std::size_t i = 0; i < lanes; ++i) {
                    tile[i].store(frames + (n + i) * lanes);
                }
            }
            run_cascade(sections, count, group, Adjacent{group.width},
                        frames + (backwards ? (length - 1) * lanes : 0), length,
                        backwards ? -stride : stride, Adjacent{lanes});
            for (std::size_t n = 0; n < length; n += lanes) {
                MYOARRAY_UNROLL
                for (std::size_t i = 0; i < lanes; ++i) {
                    tile[i] = Floats::load(frames + (n + i) * lanes);
                }
                transpose(tile);
                for (std::size_t i = 0; i < group.width; ++i) {
                    store_some(tile[i], rows + i * block.stride + n, smaller(lanes, length - n));
                }
            }
        }
    }
}

}  // namespace myoarray::MYOARRAY_TARGET
