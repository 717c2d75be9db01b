#pragma once

// Conduction velocity from one epoch of a line of channels (Meste et al. 2001).

#include <cstddef>

#include "myoarray/delays.hpp"
#include "myoarray/likelihood.hpp"
#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

enum class VelocityMethod {
    ml,       ///< A Chasles start, refined on the multichannel likelihood.
    chasles,  ///< The harmonic mean of the projected delays (eq. 8).
    ends,     ///< The two end channels alone (eq. 10).
};

/// Whether an estimate can be trusted, and if not, why.
enum class Verdict {
    valid = 0,
    no_signal = 1,       ///< The channels are flat, or not finite.
    no_propagation = 2,  ///< They are no more alike in one direction than chance allows.
    too_slow = 3,        ///< Below the range of the settings.
    too_fast = 4,        ///< Above it.
    reverses = 5,        ///< Some neighbours go the other way: the innervation zone lies between.
};

struct VelocitySettings {
    float fs_hz = 0;
    float ied_mm = 0;
    float min_cv_m_s = 1.5F;
    float max_cv_m_s = 10.0F;
    VelocityMethod method = VelocityMethod::ml;

    /// Samples between neighbours at a velocity; equally, the velocity for so many samples.
    constexpr float delay_at(float cv_m_s) const noexcept {
        return 1e-3F * ied_mm * fs_hz / cv_m_s;
    }

    /// The largest lag between neighbours that is searched.
    constexpr std::size_t max_lag() const noexcept {
        // NOLINTNEXTLINE(bugprone-incorrect-roundings): positive, and lround is not constexpr
        return static_cast<std::size_t>(delay_at(min_cv_m_s) + 0.5F) + 1;
    }
};

/// All but `fit` and `verdict` are NaN unless the verdict is `valid`.
struct VelocityEstimate {
    float cv_m_s;   ///< Positive in either direction.
    float se_m_s;   ///< Standard error.
    float delay_s;  ///< Between neighbours; positive if the higher channel trails.
    float fit;      ///< The mean correlation of the aligned channels.
    Verdict verdict;
};

/// Turns a delay into a velocity, if the evidence allows.
VelocityEstimate judge_delay(const DelayFit& fit, const VelocitySettings& settings) noexcept;

/// The three estimators, for epochs of one size. The channels are used as given, unfiltered.
class VelocityEstimator {
public:
    /// In floats. With constant arguments it sizes a static array.
    static constexpr std::size_t workspace_size(std::size_t channels, std::size_t samples,
                                                const VelocitySettings& settings) noexcept {
        const DelayLikelihood::Shape shape{channels, samples};
        return shape.workspace_size() + channels * shape.spectrum_size() + 3 * channels * channels +
               channels + 2 * (channels * settings.max_lag() + 1) + 2 * settings.max_lag();
    }

    /// Borrows the workspace. Needs 2 channels, 8 samples, and more samples than max_lag().
    [[nodiscard]] Status init(std::size_t channels, std::size_t samples,
                              const VelocitySettings& settings, Span<float> workspace) noexcept;

    [[nodiscard]] Status estimate(Rows<const float> x, VelocityEstimate& result) noexcept;

    /// Each channel's delay after the first, in samples, from the latest Chasles projection: the
    /// input of `local_velocities`. NaN where the projection failed, and with `ends`.
    Span<const float> arrivals() const noexcept { return arrivals_; }

private:
    void measure_pairs(Rows<const float> x) noexcept;
    float measure_ends(Rows<const float> x) noexcept;
    DelayFit refine(float start) noexcept;
    bool reverses(Rows<const float> x, float delay) const noexcept;

    VelocitySettings settings_;
    DelayLikelihood likelihood_;
    std::size_t samples_ = 0;
    Rows<float> spectra_;
    Span<float> delays_, weights_, links_, arrivals_, lags_;
};

}  // namespace myoarray
