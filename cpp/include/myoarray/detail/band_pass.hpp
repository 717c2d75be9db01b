#pragma once

// The band of surface EMG, for the rows of a stream.

#include "myoarray/span.hpp"

namespace myoarray::detail {

/// Butterworth filters: of order 2 above 20 Hz, and of order 4 below 500 Hz (at most 0.45 of the
/// rate). Their zeros are plain sums and differences, which saves a third of a general cascade's
/// work and takes off an electrode's offset without rounding.
class BandPass {
public:
    /// Of one row: the last two values of each stage, or of what stands for them.
    struct State {
        float input = 0, step = 0;
        float newer[3] = {}, older[3] = {}, sum[2] = {};
    };

    void design(float fs_hz) noexcept;

    /// In place. For a first call, set `state.input` to the first sample.
    void run(State& state, Span<float> samples) const noexcept;

    /// The autocorrelation of white noise after the low-pass, up to a factor, at lags from 0 of a
    /// lower rate.
    void noise_autocorrelation(float lower_fs_hz, Span<float> values) const noexcept;

private:
    float fs_hz_ = 0;
    float gain_ = 0;
    float a1_[3] = {}, a2_[3] = {};
};

}  // namespace myoarray::detail
