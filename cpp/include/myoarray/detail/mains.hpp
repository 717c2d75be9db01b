#pragma once

// Removes the mains from the rows of a stream, and follows its frequency.

#include <cstddef>

#include "myoarray/detail/bits.hpp"
#include "myoarray/span.hpp"

namespace myoarray::detail {

/// A comb of resonators, one for each harmonic, holds a row's mains and is driven by what is left
/// once that is subtracted: notches 4 Hz wide. The resonators' phase tells the true frequency.
///
/// A row begins by learning: for `learning_s` its resonators only listen, which makes them a
/// Fourier sum. That settles them in the time that the notches would need to fall to a third.
class MainsCanceller {
public:
    static constexpr std::size_t harmonics = 5;
    static constexpr float learning_s = 0.1F;  ///< Whole periods of both 50 and 60 Hz.

    /// In floats. `mains_hz` is 50 or 60, or 0 for a comb at each.
    static constexpr std::size_t memory_size(std::size_t rows, float mains_hz) noexcept {
        return rows * (mains_hz == 0 ? 2 : 1) * state_floats;
    }

    /// `memory` holds memory_size() floats, and is borrowed. Each row then needs `restart`.
    void init(std::size_t rows, float fs_hz, float mains_hz, Span<float> memory) noexcept;

    void correct_rate(float fs_hz) noexcept;
    void restart(std::size_t row) noexcept;

    /// Both return the sum of squares of what they leave; `learn` changes no sample.
    float learn(std::size_t row, Span<float> samples) noexcept;
    float cancel(std::size_t row, Span<float> samples) noexcept;

    /// After a row has learnt: whether mains is much of its mean square, `power`.
    bool end_learning(std::size_t row, float power) noexcept;

    /// Tunes the combs by some rows. Call it about every `learning_s`, with the samples since the
    /// last call and the sum of those rows' mean squares after `cancel`. Returns the share of that
    /// sum which is mains that got past the notches.
    float follow(Bits rows, std::size_t samples, float power) noexcept;

    /// 0 unless mains stood out at the last `follow`.
    float frequency_hz() const noexcept { return seen_turns_ * fs_hz_; }

private:
    struct State;
    struct Comb {
        float nominal_hz = 0;
        float turns = 0;  ///< Of the fundamental, for each sample.
        bool followed = false;
        float twice_cosine[harmonics] = {};
    };
    static constexpr std::size_t state_floats = 2 * harmonics + 6;

    void tune(Comb& comb, float turns) const noexcept;
    State& state(std::size_t row, std::size_t comb) const noexcept;
    template <bool Learning>
    float run(std::size_t row, Span<float> samples) noexcept;

    Comb combs_[2];
    std::size_t comb_count_ = 0;
    std::size_t leading_ = 0;  ///< The comb that runs first.
    std::size_t rows_ = 0;
    State* states_ = nullptr;
    float fs_hz_ = 0;
    float seen_turns_ = 0;
};

}  // namespace myoarray::detail
