#include "unit_input.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace myoarray::units {
namespace {

constexpr float largest_uv = 1e7F;  // no amplifier passes 10 V

// In variances of a channel's prediction. Real potentials have long tails, and reach 30.
constexpr float outlier = 50;
// In hops. One pop costs a channel three hops; each further one doubles that, up to a second.
constexpr int first_ban = 3, reported_ban = 16, longest_ban = 128;
// The weight of one hop in the usual error: it follows a rise of force within about 0.2 s.
constexpr float level_weight = 1.0F / 16;

// A frame with this many times the calibration's power is an artefact: ten times its amplitude.
constexpr float artefact_power = 100;

}  // namespace

ChannelRepair::ChannelRepair(const Calibration& calibration, Arena& arena) noexcept
    : precision_(calibration.precision),
      channels_(calibration.header.channels),
      bans_(arena.take<std::uint8_t>(channels_)),
      probe_(arena.take<float>(channels_)) {}

bool ChannelRepair::is_bad(std::size_t channel) const noexcept {
    return !takes_part(channel) || bans_[channel] >= reported_ban;
}

std::size_t ChannelRepair::limit() const noexcept { return std::min(most_repaired, channels_ / 4); }

FrameMask ChannelRepair::gaps(Span<const FrameMask> missing) const noexcept {
    std::size_t absent[hop] = {};
    for (std::size_t c = 0; c < channels_; ++c) {
        for (std::size_t t = 0; missing[c] >> t != 0 && takes_part(c); ++t) {
            absent[t] += missing[c] >> t & 1U;
        }
    }
    FrameMask mask = 0;
    for (std::size_t t = 0; t < hop; ++t) {
        mask |= absent[t] > limit() ? 1U << t : 0;
    }
    return mask;
}

void ChannelRepair::strike(std::size_t channel) noexcept {
    bans_[channel] =
        static_cast<std::uint8_t>(std::min(2 * bans_[channel] + first_ban, longest_ban));
}

/// Adds a row to the Cholesky factor.
void ChannelRepair::leave_out(std::size_t channel) noexcept {
    const std::size_t i = count_++;
    left_out_[i] = channel;
    for (std::size_t j = 0; j <= i; ++j) {
        float rest = row(channel)[left_out_[j]];
        for (std::size_t k = 0; k < j; ++k) {
            rest -= factor_[i][k] * factor_[j][k];
        }
        const float least = 1e-6F * row(channel)[channel];  // against rounding
        factor_[i][j] = j < i ? rest / factor_[j][j] : std::sqrt(std::max(least, rest));
    }
}

/// Sets the channels that are left out to their expectation, given the rest.
void ChannelRepair::predict(float* frame, std::size_t stride) const noexcept {
    float values[most_repaired];
    for (std::size_t i = 0; i < count_; ++i) {
        frame[left_out_[i] * stride] = 0;
    }
    for (std::size_t i = 0; i < count_; ++i) {
        const float* const weights = row(left_out_[i]);
        float value = 0;
        for (std::size_t c = 0; c < channels_; ++c) {
            value -= weights[c] * frame[c * stride];
        }
        for (std::size_t k = 0; k < i; ++k) {
            value -= factor_[i][k] * values[k];
        }
        values[i] = value / factor_[i][i];
    }
    for (std::size_t i = count_; i-- > 0;) {
        for (std::size_t k = i + 1; k < count_; ++k) {
            values[i] -= factor_[k][i] * values[k];
        }
        values[i] /= factor_[i][i];
        frame[left_out_[i] * stride] = values[i];
    }
}

/// Leaves out the channel that is furthest from its prediction, until none is far. If that would
/// take too many, the whole signal has changed, and no channel is to blame.
void ChannelRepair::screen(const float* frame, std::size_t stride) noexcept {
    const std::size_t known = count_;
    const float allowed = outlier * level_;
    float usual = 0;
    for (std::size_t c = 0; c < channels_; ++c) {
        probe_[c] = frame[c * stride];
    }
    for (;;) {
        predict(probe_.data(), 1);
        std::size_t worst = 0;
        float worst_error = 0;
        usual = 0;
        for (std::size_t c = 0; c < channels_; ++c) {
            const float product = MYOARRAY_DISPATCH(dot(row(c), probe_.data(), channels_));
            const float error = takes_part(c) ? product * product / row(c)[c] : 0;
            usual += error / static_cast<float>(channels_);
            if (error > worst_error) {
                worst = c;
                worst_error = error;
            }
        }
        if (worst_error <= allowed) {
            break;
        }
        if (count_ == limit()) {
            count_ = known;
            break;
        }
        leave_out(worst);
    }
    for (std::size_t i = 0; i < count_; ++i) {
        const std::size_t c = left_out_[i];
        const float error = frame[c * stride] - probe_[c];
        // A channel that is out must do better than one that is in, or it would come and go.
        if (i >= known || error * error * row(c)[c] > allowed / 2) {
            strike(c);
        }
    }
    level_ = std::max(1.0F, level_ + level_weight * (std::min(4 * level_, usual) - level_));
}

FrameMask ChannelRepair::mend(Rows<float> frames, Span<const FrameMask> missing) noexcept {
    const FrameMask lost = gaps(missing);
    if (lost == all_frames) {
        return lost;
    }
    count_ = 0;
    bool too_many = false;
    for (std::size_t c = 0; c < channels_; ++c) {
        bans_[c] = static_cast<std::uint8_t>(std::max(bans_[c] - 1, 0));
        if ((missing[c] & ~lost) != 0) {
            strike(c);
        }
        if (bans_[c] > 0 && takes_part(c)) {
            too_many = count_ == limit();
            if (!too_many) {
                leave_out(c);
            }
        }
    }
    if (too_many) {
        return all_frames;
    }
    // Screening every frame would cost as much as a third of the whitener. The one with the
    // largest value holds any pop.
    float highest = -1;
    std::size_t loudest = 0;
    for (std::size_t t = 0; t < hop; ++t) {
        float energy = 0;
        for (std::size_t c = 0; c < channels_; ++c) {
            energy += frames[c][t] * frames[c][t];
        }
        if (energy > highest) {
            highest = energy;
            loudest = t;
        }
    }
    screen(frames.data + loudest, frames.stride);
    for (std::size_t t = 0; t < hop && count_ > 0; ++t) {
        predict(frames.data + t, frames.stride);
    }
    return lost;
}

Input::Input(const Calibration& calibration, Arena& arena) noexcept
    : calibration_(calibration), repair_(calibration, arena), mains_(calibration.header, arena) {
    const Header& h = calibration.header;
    filter_state_ = arena.take<float>(SosFilter::state_size(h.sections, h.channels));
    last_uv_ = arena.take<float>(h.channels);
    missing_ = arena.take<FrameMask>(h.channels);
    staged_ = arena.rows(h.channels, hop);
    frames_ = arena.rows(h.channels, h.whitener_taps - 1 + hop);
    if (last_uv_.data() != nullptr) {
        (void)filter_.init({calibration.sections, h.sections}, h.channels, filter_state_);
        std::fill(last_uv_.begin(), last_uv_.end(), std::numeric_limits<float>::quiet_NaN());
    }
}

// The filters get differences of samples. So an electrode's offset costs no precision, and one
// that changes during a gap leaves no step.
std::size_t Input::take(Rows<const float> block) noexcept {
    const std::size_t first = pending_ % hop;
    const std::size_t count = std::min(block.length, hop - first);
    for (std::size_t c = 0; c < block.count; ++c) {
        float last_uv = last_uv_[c];
        for (std::size_t n = 0; n < count; ++n) {
            float step_uv = block[c][n] - last_uv;
            last_uv = block[c][n];
            if (!(std::fabs(step_uv) < largest_uv)) {
                step_uv = 0;
                missing_[c] |= 1U << ((pending_ + n) / calibration_.header.decimation);
            }
            staged_[c][first + n] = step_uv;
        }
        last_uv_[c] = last_uv;
    }
    pending_ += count;
    if (first + count == hop) {
        filter_staged();
    }
    return count;
}

void Input::filter_staged() noexcept {
    const Header& h = calibration_.header;
    const std::size_t before = pending_ - hop;
    const std::size_t first_frame = before / h.decimation;
    const std::size_t last_frame = (pending_ - 1) / h.decimation;
    for (std::size_t c = 0; c < h.channels; ++c) {
        // Flat, or held at a rail.
        if (std::all_of(staged_[c], staged_[c] + hop, [](float step) { return step == 0; })) {
            missing_[c] |= (2U << last_frame) - (1U << first_frame);
        }
    }
    (void)filter_.process_rows(staged_);
    flush_tiny(filter_state_);
    // A frame is the last of its samples.
    const std::size_t first = (first_frame + 1) * h.decimation - 1 - before;
    for (std::size_t c = 0; c < h.channels; ++c) {
        float* to = frames_[c] + h.whitener_taps - 1 + first_frame;
        for (std::size_t n = first; n < hop; n += h.decimation) {
            *to++ = staged_[c][n];
        }
    }
}

FrameMask Input::whiten(Rows<float> whitened) noexcept {
    const Header& h = calibration_.header;
    FrameMask lost = repair_.mend(columns(frames_, h.whitener_taps - 1, hop), missing_);
    MYOARRAY_DISPATCH(correlate_hop(columns(frames_, 0, h.whitener_taps), calibration_.whitener,
                                    h.whitener_taps, whitened));
    for (std::size_t t = 0; t < hop; ++t) {
        float energy = 0;
        for (std::size_t a = 0; a < h.axes; ++a) {
            energy += whitened[a][t] * whitened[a][t];
        }
        if ((lost >> t & 1U) != 0 ||
            !(energy < artefact_power * h.power * static_cast<float>(h.axes))) {
            unsettled_ = h.whitener_taps;
        }
        if (unsettled_ > 0) {
            --unsettled_;
            lost |= 1U << t;
            for (std::size_t a = 0; a < h.axes; ++a) {
                whitened[a][t] = 0;
            }
        }
    }
    mains_.clean(whitened);  // last, so that no artefact sets it ringing
    for (std::size_t c = 0; c < h.channels; ++c) {
        for (std::size_t t = 0; t + 1 < h.whitener_taps; ++t) {
            frames_[c][t] = frames_[c][t + hop];
        }
        missing_[c] = 0;
    }
    pending_ = 0;
    return lost;
}

}  // namespace myoarray::units
