#include "myoarray/detail/faults.hpp"

#include <algorithm>
#include <cmath>

namespace myoarray::detail {
namespace {

/// A clipped signal stops dead: the noise on it is this small beside the step that led there.
constexpr float plateau_share_of_step = 0.02F;
/// A straight line over a gap moves the velocity by the square of its length: by up to 0.5 % for
/// 2 ms in an epoch of 0.25 s. An epoch bears one such gap in every `gap_interval_s`.
constexpr float longest_gap_s = 0.002F;
constexpr float gap_interval_s = 0.1F;

}  // namespace

std::size_t Contact::watch(Span<const float> samples_uv, std::uint32_t least_plateau) noexcept {
    std::size_t unusable = 0;
    for (const float* at = samples_uv.begin(); at != samples_uv.end();) {
        // Most samples lie far from both extremes, and need no closer look.
        const float middle = middle_, reach = reach_;
        const float* const first = at;
        while (std::fabs(*at - middle) < reach) {
            if (++at == samples_uv.end()) {
                break;
            }
        }
        if (at != first) {
            previous_ = at[-1];
            tolerance_ = -1;
        }
        if (at != samples_uv.end()) {
            unusable += look_at(*at++, least_plateau) ? 0U : 1U;
        }
    }
    return unusable;
}

bool Contact::look_at(float value, std::uint32_t least_plateau) noexcept {
    if (!(std::fabs(value) < largest_uv)) {
        previous_ = std::numeric_limits<float>::quiet_NaN();
        return false;
    }
    highest_ = std::max(highest_, value);
    lowest_ = std::min(lowest_, value);
    middle_ = 0.5F * (highest_ + lowest_);
    reach_ = (0.5F - plateau_share_of_step) * (highest_ - lowest_);
    if (!(std::fabs(value - plateau_) <= tolerance_)) {
        tolerance_ = plateau_share_of_step * std::fabs(value - previous_);
        plateau_ = value;
        plateau_length_ = 0;
    } else if (++plateau_length_ >= least_plateau) {
        highest_plateau_ = std::max(highest_plateau_, plateau_ + tolerance_);
        lowest_plateau_ = std::min(lowest_plateau_, plateau_ - tolerance_);
    }
    previous_ = value;
    return true;
}

bool Contact::end_epoch() noexcept {
    const bool stuck = highest_plateau_ >= highest_ || lowest_plateau_ <= lowest_;
    // The plateau carries on without its tolerance, so a jump in offset spoils only one epoch.
    Contact next;
    next.previous_ = stuck ? next.previous_ : previous_;
    next.plateau_ = plateau_;
    next.plateau_length_ = plateau_length_;
    *this = next;
    return stuck;
}

void Gaps::init(float fs_hz, float epoch_s) noexcept {
    *this = {};
    longest_ = (static_cast<std::uint32_t>(2 * longest_gap_s * fs_hz) + 1) / 2;
    most_harm_ = static_cast<std::uint32_t>(static_cast<float>(longest_ * longest_) *
                                            (epoch_s / gap_interval_s));
}

std::size_t Gaps::watch(Rows<const float> block_uv) noexcept {
    const std::uint32_t before = lost_;
    for (std::size_t n = 0; n < block_uv.length; ++n) {
        std::size_t channel = 0;
        while (channel < block_uv.count && std::isnan(block_uv[channel][n])) {
            ++channel;
        }
        if (channel < block_uv.count) {
            length_ = 0;
            continue;
        }
        lost_ += 1;
        length_ = std::min(length_, longest_) + 1;
        harm_ = length_ > longest_ ? most_harm_ + 1 : harm_ + 2 * length_ - 1;
    }
    return lost_ - before;
}

std::uint32_t Gaps::end_epoch() noexcept {
    const std::uint32_t bridged = bridgeable() ? lost_ : 0;
    harm_ = lost_ = 0;
    return bridged;
}

void bridge_gaps(Span<float> samples, float before) noexcept {
    for (std::size_t first = 0; first < samples.size();) {
        std::size_t end = first;
        while (end < samples.size() && std::isnan(samples[end])) {
            ++end;
        }
        const float after = end < samples.size() ? samples[end] : before;
        before = std::isnan(before) ? after : before;
        for (std::size_t n = first; n < end; ++n) {
            const float share =
                static_cast<float>(n + 1 - first) / static_cast<float>(end + 1 - first);
            samples[n] = before + share * (after - before);
        }
        before = after;
        first = end + 1;
    }
}

}  // namespace myoarray::detail
