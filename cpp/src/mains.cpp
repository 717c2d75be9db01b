#include "myoarray/detail/mains.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <new>
#include <utility>

#include "hints.hpp"
#include "turns.hpp"

namespace myoarray::detail {
namespace {

constexpr float pi = 3.14159265358979F;
constexpr float notch_width_hz = 4;  ///< Settles in 80 ms, and takes a tenth of the EMG's power.
/// An ADC's own clock may be 2.5 % off, and the grid 1 %.
constexpr float widest_detuning = 0.035F;
/// Retuning turns the resonators' phase too, so that a full step would overshoot.
constexpr float step_share = 0.6F;

/// EMG alone seldom puts this share of its power into one line of a 0.1 s spectrum.
constexpr float spoiling_share = 0.35F;

/// The lines that tell the frequency, and the share of a row's power that EMG alone seldom puts
/// into their resonators. The third harmonic serves where an amplifier has a notch of its own.
constexpr struct {
    std::size_t multiple;
    float least_share;
} witnesses[] = {{1, 0.15F}, {3, 0.4F}};

constexpr float real(std::size_t count) noexcept { return static_cast<float>(count); }

struct Resonators {
    /// The last two outputs of each.
    float newer[MainsCanceller::harmonics] = {}, older[MainsCanceller::harmonics] = {};
    float newer_drive = 0, older_drive = 0;
};

struct Complex {
    float re = 0, im = 0;

    Complex times_conjugate(Complex b) const noexcept {
        return {re * b.re + im * b.im, im * b.re - re * b.im};
    }
};

/// The complex amplitude of a sinusoid that advances by `step`, from its two latest samples.
Complex amplitude_of(float newer, float older, Phasor<float> step) noexcept {
    return {newer, (older - newer * step.cos) / step.sin};
}

/// In turns, within 0.001.
float angle_of(Complex z, float size) noexcept {
    const float tangent = z.im / (size + std::fabs(z.re));  // of half the angle from the real axis
    const float from_axis = tangent / (1 + 0.28F * tangent * tangent) / pi;
    return z.re >= 0 ? from_axis : std::copysign(0.5F, z.im) - from_axis;
}

}  // namespace

struct MainsCanceller::State {
    Resonators resonators;
    Complex witnessed[2];  ///< At the last `follow`.
};

MainsCanceller::State& MainsCanceller::state(std::size_t row, std::size_t comb) const noexcept {
    return states_[row * comb_count_ + comb];
}

void MainsCanceller::init(std::size_t rows, float fs_hz, float mains_hz,
                          Span<float> memory) noexcept {
    static_assert(sizeof(State) == state_floats * sizeof(float));
    comb_count_ = mains_hz == 0 ? 2 : 1;
    combs_[0] = {mains_hz == 0 ? 50 : mains_hz};
    combs_[1] = {60};
    leading_ = 0;
    rows_ = rows;
    states_ = new (memory.data()) State[rows * comb_count_];
    seen_turns_ = 0;
    fs_hz_ = fs_hz;
    for (Comb& comb : combs_) {
        tune(comb, comb.nominal_hz / fs_hz);
    }
}

/// A comb that has found the mains stays on it. Any other keeps its frequency in hertz.
void MainsCanceller::correct_rate(float fs_hz) noexcept {
    const float change = fs_hz_ / fs_hz;
    fs_hz_ = fs_hz;
    for (Comb& comb : combs_) {
        tune(comb, comb.followed ? comb.turns : comb.turns * change);
    }
}

void MainsCanceller::tune(Comb& comb, float turns) const noexcept {
    const float nominal = comb.nominal_hz / fs_hz_;
    comb.turns =
        std::clamp(turns, nominal * (1 - widest_detuning), nominal * (1 + widest_detuning));
    for (std::size_t h = 0; h < harmonics; ++h) {
        comb.twice_cosine[h] = 2 * phasor_of_turns(real(h + 1) * comb.turns).cos;
    }
}

void MainsCanceller::restart(std::size_t row) noexcept {
    std::fill_n(&state(row, 0), comb_count_, State{});
}

/// With the drive d[n] = gain * y[n], each resonator is
///   u[n] = 2 cos(w) u[n - 1] - u[n - 2] + d[n] - d[n - 2],
/// and y[n] = x[n] - sum u[n], which is solved for y[n]. While learning, y = x.
template <bool Learning>
float MainsCanceller::run(std::size_t row, Span<float> samples) noexcept {
    const float gain = (Learning ? 1 / learning_s : pi * notch_width_hz) / fs_hz_;
    const float scale = 1 / (1 + real(harmonics) * gain);
    float energy = 0;
    for (std::size_t turn = 0; turn < comb_count_; ++turn) {
        const std::size_t index = turn ^ leading_;
        energy = 0;
        Resonators& kept = state(row, index).resonators;
        // Copies, which can stay in registers.
        float twice_cosine[harmonics], a[harmonics], b[harmonics];
        float a_drive = kept.newer_drive, b_drive = kept.older_drive;
        MYOARRAY_UNROLL
        for (std::size_t h = 0; h < harmonics; ++h) {
            twice_cosine[h] = combs_[index].twice_cosine[h];
            a[h] = kept.newer[h];
            b[h] = kept.older[h];
        }
        // Writes over the older values, so that two steps in turn need move nothing.
        const auto step = [&](float& sample, const float* newer, float* older, float& drive)
                              MYOARRAY_INLINE_LAMBDA {
                                  float rest = sample + real(harmonics) * drive;
                                  MYOARRAY_UNROLL
                                  for (std::size_t h = 0; h < harmonics; ++h) {
                                      older[h] = twice_cosine[h] * newer[h] - older[h];
                                      rest -= older[h];
                                  }
                                  sample = Learning ? sample : scale * rest;
                                  energy += sample * sample;
                                  const float change = gain * sample - drive;
                                  drive = gain * sample;
                                  MYOARRAY_UNROLL
                                  for (std::size_t h = 0; h < harmonics; ++h) {
                                      older[h] += change;
                                  }
                              };
        constexpr std::size_t steps = Learning ? 2 : 8;
        float* at = samples.data();
        for (std::size_t turns = samples.size() / steps; turns > 0; --turns, at += steps) {
            MYOARRAY_UNROLL
            for (std::size_t n = 0; n < steps; n += 2) {
                step(at[n], a, b, b_drive);
                step(at[n + 1], b, a, a_drive);
            }
        }
        for (; at != samples.end(); ++at) {
            step(*at, a, b, b_drive);
            MYOARRAY_UNROLL
            for (std::size_t h = 0; h < harmonics; ++h) {
                std::swap(a[h], b[h]);
            }
            std::swap(a_drive, b_drive);
        }
        MYOARRAY_UNROLL
        for (std::size_t h = 0; h < harmonics; ++h) {
            kept.newer[h] = a[h];
            kept.older[h] = b[h];
        }
        kept.newer_drive = a_drive;
        kept.older_drive = b_drive;
    }
    return energy;
}

float MainsCanceller::learn(std::size_t row, Span<float> samples) noexcept {
    return run<true>(row, samples);
}

float MainsCanceller::cancel(std::size_t row, Span<float> samples) noexcept {
    return run<false>(row, samples);
}

bool MainsCanceller::end_learning(std::size_t row, float power) noexcept {
    float strongest = spoiling_share * power;
    bool spoilt = false;
    for (std::size_t comb = 0; comb < comb_count_; ++comb) {
        const Resonators& s = state(row, comb).resonators;
        for (std::size_t h = 0; h < harmonics; ++h) {
            const float newer = s.newer[h], older = s.older[h];
            const float c = combs_[comb].twice_cosine[h];
            const float line =
                (newer * newer + older * older - c * newer * older) / (2 - 0.5F * c * c);
            if (line > strongest) {
                strongest = line;
                spoilt = true;
                leading_ = comb;  // behind the other comb, the line would not be as it was learnt
            }
        }
    }
    return spoilt;
}

float MainsCanceller::follow(Bits rows, std::size_t samples, float power) noexcept {
    struct {
        Comb* comb = nullptr;
        float excess = 0;  ///< Its power over the least that counts.
        float power = 0, detuning = 0, multiple = 1;
    } best;
    for (std::size_t comb = 0; comb < comb_count_; ++comb) {
        for (std::size_t w = 0; w < std::size(witnesses); ++w) {
            const std::size_t h = witnesses[w].multiple - 1;
            const float turns = real(h + 1) * combs_[comb].turns;
            const Phasor<float> step = phasor_of_turns(turns);
            Complex advance;
            for (std::size_t row = 0; row < rows_; ++row) {
                State& s = state(row, comb);
                const Complex now = has_bit(rows, row) ? amplitude_of(s.resonators.newer[h],
                                                                      s.resonators.older[h], step)
                                                       : Complex{};
                const Complex own = now.times_conjugate(s.witnessed[w]);
                advance = {advance.re + own.re / power, advance.im + own.im / power};
                s.witnessed[w] = now;
            }
            const float size = std::sqrt(advance.re * advance.re + advance.im * advance.im);
            const float excess = 0.5F * size / witnesses[w].least_share;
            if (excess > std::max(best.excess, 1.0F) && std::isfinite(excess)) {
                const Phasor<float> expected = phasor_of_turns(turns * real(samples));
                const float angle =
                    angle_of(advance.times_conjugate({expected.cos, expected.sin}), size);
                best = {&combs_[comb], excess, 0.5F * size, angle / real(samples), real(h + 1)};
            }
        }
    }
    seen_turns_ = 0;
    if (best.comb == nullptr) {
        return 0;
    }
    const float trust = 1 - 1 / best.excess;
    tune(*best.comb, best.comb->turns + step_share * trust * best.detuning / best.multiple);
    best.comb->followed = best.comb->followed || trust > 0.5F;
    seen_turns_ = trust > 0.5F ? best.comb->turns : 0;
    const float leak = 2 * best.detuning * fs_hz_ / notch_width_hz;
    return trust * trust * std::min(best.power * leak * leak, 1.0F);
}

}  // namespace myoarray::detail
