#pragma once

// The units' whitened waveforms: what a discharge adds to the signal and to every unit's score,
// and how they follow slow changes.

#include "unit_calibration.hpp"

namespace myoarray::units {

/// A discharge, in the columns of the stream's buffers.
struct Placed {
    std::int32_t unit = 0;
    std::int32_t start = 0;  ///< Of its waveform.
    float offset = 0;        ///< In frames, at most a half.
    float size = 0;
};

/// The weights of a waveform at start - 1, start and start + 1 that interpolate it quadratically.
struct Taps {
    float weights[3];

    Taps(float offset, float scale) noexcept
        : weights{scale * offset * (offset - 1) / 2, scale * (1 - offset * offset),
                  scale * offset * (offset + 1) / 2} {}
};

class Waveforms {
public:
    Waveforms(const Calibration& calibration, Arena& arena) noexcept;

    /// Brings all overlaps up to date.
    void refresh_all() noexcept;

    /// Brings the next few up to date. They lag behind the waveforms by a second or two, which
    /// spreads the work evenly and is short beside the time in which a waveform changes.
    void refresh_some() noexcept;

    /// The energy of a unit's waveform, moved by `offset` frames.
    float energy(std::size_t unit, float offset) const noexcept;

    /// The mean size of its discharges: below 1, since the waveform holds some noise.
    float usual_size(std::size_t unit) const noexcept;

    /// Adds `sign` times the discharge's part in the scores, (units, columns). It reaches `taps`
    /// columns to each side; only `count` of them, from `first` on, are changed.
    void add_to_scores(const Placed& discharge, float sign, Rows<float> scores, std::int32_t first,
                       std::int32_t count) const noexcept;

    void subtract(const Placed& discharge, Rows<float> signal) const noexcept;

    /// Moves the unit's waveform towards this discharge, which `residual` no longer holds.
    void learn(const Placed& discharge, Rows<float> residual) noexcept;

private:
    /// [k] is the inner product of `first` at column 0 with `second` at column k; second <= first.
    float* overlaps(std::size_t first, std::size_t second) const noexcept;
    bool refresh_next() noexcept;

    Calibration calibration_;
    Span<float> overlaps_;
    Rows<float> window_;
    std::size_t next_first_ = 0, next_second_ = 0, next_lag_ = 0;
};

}  // namespace myoarray::units
