#pragma once

// From samples to whitened frames: filters, gaps, and channels that go bad.

#include "unit_mains.hpp"

namespace myoarray::units {

/// One bit for each frame of a hop, the oldest lowest.
using FrameMask = std::uint32_t;
inline constexpr FrameMask all_frames = (1U << hop) - 1;

/// Finds channels that disagree with the rest, and replaces them by what the rest predict. The
/// whitener cancels large common signals, so that a zero in their place would be a large error.
class ChannelRepair {
public:
    static constexpr std::size_t most_repaired = 12;

    ChannelRepair(const Calibration& calibration, Arena& arena) noexcept;

    /// Mends one hop, of which `missing` holds each channel's lost frames. Returns the frames
    /// that are beyond repair.
    FrameMask mend(Rows<float> frames, Span<const FrameMask> missing) noexcept;

    bool is_bad(std::size_t channel) const noexcept;

private:
    const float* row(std::size_t channel) const noexcept {
        return precision_ + channel * channels_;
    }
    bool takes_part(std::size_t channel) const noexcept { return row(channel)[channel] > 0; }
    std::size_t limit() const noexcept;
    FrameMask gaps(Span<const FrameMask> missing) const noexcept;
    void strike(std::size_t channel) noexcept;
    void leave_out(std::size_t channel) noexcept;
    void predict(float* frame, std::size_t stride) const noexcept;
    void screen(const float* frame, std::size_t stride) noexcept;

    const float* precision_;
    std::size_t channels_;
    Span<std::uint8_t> bans_;  ///< The hops for which each channel stays out.
    Span<float> probe_;
    float level_ = 1;  ///< The usual squared error of a prediction, over that at calibration.
    std::size_t count_ = 0;
    std::size_t left_out_[most_repaired] = {};
    float factor_[most_repaired][most_repaired] = {};  ///< Cholesky, of their precision.
};

class Input {
public:
    Input(const Calibration& calibration, Arena& arena) noexcept;

    /// The samples that the hop under way already has.
    std::size_t pending() const noexcept { return pending_; }

    /// Takes samples up to the end of the hop at most, and says how many.
    std::size_t take(Rows<const float> block) noexcept;
    bool hop_is_full() const noexcept { return pending_ == hop * calibration_.header.decimation; }

    /// Ends a full hop, and writes it to `whitened`, which must be zero. Frames that cannot be
    /// known are cleared, and returned.
    FrameMask whiten(Rows<float> whitened) noexcept;

    bool is_bad(std::size_t channel) const noexcept { return repair_.is_bad(channel); }

private:
    void filter_staged() noexcept;

    Calibration calibration_;
    ChannelRepair repair_;
    MainsGuard mains_;
    SosFilter filter_;
    Span<float> filter_state_;
    Span<float> last_uv_;  ///< NaN after a missing sample.
    Span<FrameMask> missing_;
    Rows<float> staged_;  ///< Differences of successive samples.
    Rows<float> frames_;  ///< The whitener's memory, then the hop.
    std::size_t pending_ = 0;
    std::size_t unsettled_ = 0;  ///< The frames that the last gap will still disturb.
};

}  // namespace myoarray::units
