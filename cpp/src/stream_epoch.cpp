// VelocityStream, from the sums of an epoch to its result.

#include <algorithm>
#include <cmath>
#include <limits>

#include "myoarray/detail/delay_fit.hpp"
#include "myoarray/stream.hpp"
#include "turns.hpp"

namespace myoarray {
namespace {

using detail::bit;
using detail::has_bit;
using Lag = detail::LagSums::Lag;

constexpr float not_a_number = std::numeric_limits<float>::quiet_NaN();
constexpr float two_pi = 6.28318530717959F;

constexpr float spectrum_hz = 440;  ///< Above it is noise, which would raise the mean frequency.
/// Interference on a single frequency has phases that can pass for a delay. It keeps its share of
/// the power as likeness to itself at any lag; that of EMG has fallen to a third.
constexpr float largest_echo = 0.6F;
/// Slower EMG has had fewer periods to forget itself in, and gets up to all of the rest.
constexpr float slow_emg_hz = 115;
constexpr float first_aim_s = 0.06F;    ///< Enough to see which way potentials travel.
constexpr float noisy_power_ratio = 4;  ///< Rows over one muscle differ by less.
constexpr float largest_relative_error = 0.1F;
/// What the velocity may be off by if mains that got past the notches were all of the power.
constexpr float error_of_mains = 0.1F;

constexpr float real(std::size_t count) noexcept { return static_cast<float>(count); }

}  // namespace

/// The bit of an electrode in one line whose own noise swamps the signal, or 0. Such noise enters
/// three rows as (1, -2, 1): the middle one is far stronger than all the others, and opposes its
/// neighbours.
detail::Bits VelocityStream::noisy_electrode(std::size_t first_row, std::size_t end_row,
                                             Bits sound) const noexcept {
    const auto power = [&](std::size_t row) { return has_bit(sound, row) ? sums_.power(row) : 0; };
    std::size_t middle = first_row;
    float strongest = 0, strongest_other = 0;
    for (std::size_t row = first_row; row < end_row; ++row) {
        const float own = power(row);
        middle = own > strongest ? row : middle;
        strongest = std::max(strongest, own);
    }
    for (std::size_t row = first_row; row < end_row; ++row) {
        if (row + 1 < middle || row > middle + 1) {
            strongest_other = std::max(strongest_other, power(row));
        }
    }
    if (!(strongest_other > 0 && strongest > noisy_power_ratio * strongest_other)) {
        return 0;
    }
    for (const std::size_t row : {middle - 1, middle + 1}) {
        if (row < end_row && has_bit(sound, row) &&
            sums_.between(middle, row)[0] > -0.25F * strongest) {
            return 0;
        }
    }
    return bit(middle + 1);
}

/// Amplitude and mean frequency of some rows. Returns the share of their power that is one tone.
float VelocityStream::describe(Bits rows, StreamEpoch& epoch) const noexcept {
    constexpr std::size_t most_lags = 26;  // at the highest rate that decimation leaves
    float own[most_lags] = {}, echo[detail::LagSums::echo_lags] = {};
    const std::size_t lags = sums_.shape().own_lags - detail::LagSums::lead;
    float count = 0, power = 0, echoing = 0;
    for (std::size_t row = 0; row < rows_.size(); ++row) {
        if (has_bit(rows, row)) {
            count += 1;
            power += rows_[row].energy / real(summed_);
            const auto itself = sums_.between(row, row), later = sums_.echo(row);
            for (std::size_t lag = 0; lag < lags; ++lag) {
                own[lag] += itself[static_cast<Lag>(lag)];
            }
            echoing += row % 2 == 0 ? itself[0] : 0;
            for (std::size_t index = 0; index < detail::LagSums::echo_lags; ++index) {
                echo[index] += later[later.first + static_cast<Lag>(index)];
            }
        }
    }
    epoch.rms_uv = std::sqrt(power / count);

    // The spectrum is the cosine series of the autocorrelation: both integrals term by term.
    const float top = two_pi * spectrum_hz / velocity_.fs_hz;
    const Phasor<float> step = phasor_of_turns(spectrum_hz / velocity_.fs_hz);
    Phasor<float> edge = step;
    float total = 0.5F * top * own[0], moment = 0.25F * top * top * own[0];
    for (std::size_t lag = 1; lag < lags; ++lag) {
        const float k = real(lag);
        // The last terms fade out, or the band's sharp edge would ring.
        const float value = own[lag] * std::min(0.25F * real(lags - lag), 1.0F);
        total += value * edge.sin / k;
        moment += value * (top * edge.sin + (edge.cos - 1) / k) / k;
        edge = {edge.cos * step.cos - edge.sin * step.sin,
                edge.sin * step.cos + edge.cos * step.sin};
    }
    epoch.mean_frequency_hz = moment / total * velocity_.fs_hz / two_pi;

    // The envelope of a sinusoid, from three neighbouring lags.
    const float cosine = own[1] / own[0];
    const float value = echo[1] / echoing, slope = 0.5F * (echo[2] - echo[0]) / echoing;
    return std::sqrt(value * value + slope * slope / (1 - cosine * cosine));
}

/// Those of some rows whose sums hold a signal.
detail::Bits VelocityStream::sound_rows(Bits rows) const noexcept {
    Bits sound = 0;
    for (std::size_t row = 0; row < rows_.size() && summed_ > 0; ++row) {
        sound |= has_bit(rows & ~spoilt_, row) && sums_.power(row) > 0 ? bit(row) : 0;
    }
    return sound;
}

/// No epoch before it can aim the windows of the first, so its own beginning does.
void VelocityStream::aim_first_epoch() noexcept {
    if (aimed_ || learning_ != 0 || real(summed_) < first_aim_s * velocity_.fs_hz) {
        return;
    }
    aimed_ = true;
    if (index_ == 0 && 4 * taken_ < 3 * epoch_samples_) {
        tracker_.update(sums_, sound_rows(running_));
        sums_.aim(std::fabs(tracker_.choose().delay), tracker_.up(), tracker_.down());
    }
}

void VelocityStream::estimate(Bits sound, StreamEpoch& epoch) noexcept {
    epoch.status = EpochStatus::no_propagation;
    const detail::Runs runs = tracker_.choose();
    const Bits used = runs.channels();
    if (used == 0) {
        describe(sound, epoch);
        return;
    }
    const DelayFit fit = detail::fit_delay(sums_, runs, noise_);
    sums_.aim(std::fabs(runs.delay), tracker_.up(), tracker_.down());
    const float echo = describe(used, epoch);
    if (!(echo < 1 - (1 - largest_echo) * std::min(epoch.mean_frequency_hz / slow_emg_hz, 1.0F))) {
        return;
    }
    const VelocityEstimate found = judge_delay(fit, velocity_);
    epoch.correlation = std::min(fit.correlation, 1.0F);
    if (found.verdict != Verdict::valid || fit.delay < 0) {
        return;
    }
    const float bias_m_s = error_of_mains * mains_leak_ * found.cv_m_s;
    const float se_m_s = std::sqrt(found.se_m_s * found.se_m_s + bias_m_s * bias_m_s);
    if (!(se_m_s <= largest_relative_error * found.cv_m_s)) {
        epoch.status = EpochStatus::imprecise;
        return;
    }
    epoch.status = EpochStatus::valid;
    epoch.cv_m_s = found.cv_m_s;
    epoch.se_m_s = se_m_s;
    epoch.direction = runs.delay > 0 ? 1 : -1;
    epoch.used_channels = used | used << 1 | used << 2;
}

StreamEpoch VelocityStream::finish_epoch() noexcept {
    StreamEpoch epoch{index_++};
    epoch.cv_m_s = epoch.se_m_s = epoch.rms_uv = not_a_number;
    epoch.mean_frequency_hz = epoch.correlation = not_a_number;
    epoch.mains_hz = mains_.frequency_hz();
    epoch.bridged = gaps_.end_epoch();

    Bits failed = broken_;
    for (std::size_t channel = 0; channel < contacts_.size(); ++channel) {
        failed |= contacts_[channel].end_epoch() ? bit(channel) : 0;
    }
    Bits sound = sound_rows(present_ & ~detail::rows_of(failed));
    epoch.faulty_channels = failed;
    const std::size_t line = settings_.channels / settings_.lines;
    for (std::size_t first = 0; first < settings_.channels; first += line) {
        epoch.faulty_channels |= noisy_electrode(first, first + line - 2, sound);
    }
    suspect_ = detail::rows_of(epoch.faulty_channels);
    sound &= ~suspect_;

    const Bits good = present_ & ~suspect_;
    if ((sound & sound >> 1) != 0) {
        tracker_.update(sums_, sound);
        estimate(sound, epoch);
    } else if ((good & good >> 1) != 0) {
        epoch.status =
            spoilt_ != 0 || summed_ == 0 ? EpochStatus::imprecise : EpochStatus::no_propagation;
    }
    start_epoch(detail::rows_of(failed));
    return epoch;
}

}  // namespace myoarray
