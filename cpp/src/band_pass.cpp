#include "myoarray/detail/band_pass.hpp"

#include <algorithm>
#include <cstddef>

#include "hints.hpp"
#include "myoarray/biquad.hpp"
#include "turns.hpp"

namespace myoarray::detail {
namespace {

constexpr float bottom_hz = 20;  ///< Below it lies movement.
constexpr float top_hz = 500;    ///< Above it lies noise.

constexpr float top_at(float fs_hz) noexcept { return std::min(top_hz, 0.45F * fs_hz); }

}  // namespace

void BandPass::design(float fs_hz) noexcept {
    Biquad sections[3];
    static_cast<void>(design_high_pass(bottom_hz, fs_hz, {sections, 1}));
    static_cast<void>(design_low_pass(top_at(fs_hz), fs_hz, {sections + 1, 2}));
    fs_hz_ = fs_hz;
    gain_ = 1;
    for (std::size_t s = 0; s < 3; ++s) {
        gain_ *= sections[s].b0;
        a1_[s] = sections[s].a1;
        a2_[s] = sections[s].a2;
    }
}

void BandPass::run(State& state, Span<float> samples) const noexcept {
    const BandPass design = *this;  // copies, which can stay in registers
    State s = state;
    const auto advance = [&](float& sample) MYOARRAY_INLINE_LAMBDA {
        const float step = sample - s.input;
        float value = step - s.step;
        s.input = sample;
        s.step = step;
        MYOARRAY_UNROLL
        for (std::size_t k = 0; k < 3; ++k) {
            value = value - design.a2_[k] * s.older[k] - design.a1_[k] * s.newer[k];
            s.older[k] = s.newer[k];
            s.newer[k] = value;
            if (k < 2) {  // the zeros of the next section
                const float sum = value + s.older[k];
                value = sum + s.sum[k];
                s.sum[k] = sum;
            }
        }
        sample = design.gain_ * value;
    };
    constexpr std::size_t steps = 16;
    float* at = samples.data();
    for (std::size_t turns = samples.size() / steps; turns > 0; --turns, at += steps) {
        MYOARRAY_UNROLL
        for (std::size_t n = 0; n < steps; ++n) {
            advance(at[n]);
        }
    }
    for (; at != samples.end(); ++at) {
        advance(*at);
    }
    state = s;
}

/// The cosine transform of the power gain.
void BandPass::noise_autocorrelation(float lower_fs_hz, Span<float> values) const noexcept {
    const auto tangent = [this](float hz) {
        const Phasor<float> half_angle = phasor_of_turns(0.5F * hz / fs_hz_);
        return half_angle.sin / half_angle.cos;
    };
    constexpr int points = 32;
    std::fill(values.begin(), values.end(), 0.0F);
    for (int point = 0; point < points; ++point) {
        const float turns = (static_cast<float>(point) + 0.5F) / (2 * points);
        const float ratio = tangent(turns * lower_fs_hz) / tangent(top_at(fs_hz_));
        const float fourth = ratio * ratio * ratio * ratio;
        for (std::size_t lag = 0; lag < values.size(); ++lag) {
            values[lag] +=
                phasor_of_turns(turns * static_cast<float>(lag)).cos / (1 + fourth * fourth);
        }
    }
}

}  // namespace myoarray::detail
