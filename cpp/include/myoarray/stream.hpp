#pragma once

// Conduction velocity from samples as they arrive, along lines of monopolar electrodes.

#include <cstddef>
#include <cstdint>

#include "myoarray/detail/band_pass.hpp"
#include "myoarray/detail/bits.hpp"
#include "myoarray/detail/faults.hpp"
#include "myoarray/detail/lag_sums.hpp"
#include "myoarray/detail/mains.hpp"
#include "myoarray/detail/propagation.hpp"
#include "myoarray/span.hpp"
#include "myoarray/status.hpp"
#include "myoarray/velocity.hpp"

namespace myoarray {

struct StreamSettings {
    struct Range {
        float lowest, highest;
        constexpr bool holds(float value) const noexcept {
            return value >= lowest && value <= highest;
        }
    };
    static constexpr Range channels_range{4, 64};
    static constexpr Range fs_hz_range{1000, 50000};
    static constexpr Range ied_mm_range{1, 25};
    static constexpr Range epoch_s_range{0.1F, 10};

    std::size_t channels = 0;
    float fs_hz = 0;
    float ied_mm = 0;
    float epoch_s = 0.25F;
    float mains_hz = 0;  ///< 50 or 60; 0 removes both.
    /// The channels form so many parallel lines of 4 or more, one after the other, such as the
    /// columns of a grid. They give one velocity together.
    std::size_t lines = 1;

    constexpr bool usable() const noexcept {
        return channels_range.holds(static_cast<float>(channels)) && fs_hz_range.holds(fs_hz) &&
               ied_mm_range.holds(ied_mm) && epoch_s_range.holds(epoch_s) &&
               (mains_hz == 0 || mains_hz == 50 || mains_hz == 60) && lines > 0 &&
               channels % lines == 0 &&
               channels_range.holds(static_cast<float>(std::size_t{channels / lines}));
    }

    constexpr std::size_t epoch_samples() const noexcept {
        return (static_cast<std::size_t>(2 * epoch_s * fs_hz) + 1) / 2;
    }
};

/// The values are part of the C interface and of the firmware's packets.
enum class EpochStatus {
    valid = 0,
    bad_contact = 1,     ///< No four electrodes in a row worked throughout.
    no_propagation = 2,  ///< Rest, the innervation zone, or a line across the fibres.
    imprecise = 3,       ///< The standard error is over 10 %.
};

struct StreamEpoch {
    std::uint32_t index = 0;  ///< From 0. Epochs follow each other without gap or overlap.
    EpochStatus status = EpochStatus::bad_contact;
    float cv_m_s = 0;  ///< NaN unless valid.
    float se_m_s = 0;  ///< NaN unless valid. It covers noise, and what is seen of a poor placement.
    /// Of the filtered double differentials that show propagation, or else of all that work.
    /// This and the next are NaN with `bad_contact`.
    float rms_uv = 0;
    float mean_frequency_hz = 0;
    float correlation = 0;  ///< The mean over their pairs, once aligned; NaN if none shows any.
    int direction = 0;      ///< 1 towards higher channels, -1 towards lower, 0 unless valid.
    std::uint64_t used_channels = 0;    ///< Bit n: electrode n went into a valid velocity.
    std::uint64_t faulty_channels = 0;  ///< Bit n: it was missing, flat, saturated or noisy.
    float mains_hz = 0;                 ///< As followed; 0 unless mains stands out.
    std::uint32_t bridged = 0;          ///< Lost frames that were filled in.
};

/// Forms double differentials, filters them causally (20 to 500 Hz, notches that follow the mains
/// and four harmonics), leaves out the innervation zone and faulty electrodes, and finds the most
/// likely delay. It keeps sums, not the epoch, and does its work every 32 samples.
class VelocityStream {
public:
    VelocityStream() = default;
    VelocityStream(const VelocityStream&) = delete;
    VelocityStream& operator=(const VelocityStream&) = delete;

    /// In floats; zero if the settings are not usable. With constants it sizes a static array.
    /// It grows with the channels and the spacing, and not with the epoch.
    static constexpr std::size_t memory_size(const StreamSettings& settings) noexcept {
        if (!settings.usable()) {
            return 0;
        }
        const std::size_t rows = settings.channels - 2;
        const VelocitySettings velocity = velocity_settings(settings);
        return (settings.channels * sizeof(detail::Contact) + rows * sizeof(Row)) / sizeof(float) +
               detail::MainsCanceller::memory_size(rows, settings.mains_hz) +
               detail::LagSums::Shape(rows, velocity).memory_size(spare(settings)) +
               detail::PropagationTracker::memory_size(rows, velocity);
    }

    /// Borrows the memory, and starts at epoch 0.
    [[nodiscard]] Status init(const StreamSettings& settings, Span<float> memory) noexcept;

    /// Gives the rate at which samples really come, within 5 % of the settings', for a clock that
    /// is off. Velocities and frequencies follow at once; epochs keep their number of samples.
    [[nodiscard]] Status correct_rate(float fs_hz) noexcept;

    /// The number of epochs that so many further samples will finish.
    std::size_t epochs_due(std::size_t samples) const noexcept {
        return epoch_samples_ == 0 ? 0 : (taken_ + samples) / epoch_samples_;
    }

    /// Takes the next samples. How they are cut into blocks never changes the result.
    ///
    /// block_uv  One row for each electrode. NaN for a sample that is lost or has a lead off, which
    ///           costs that electrode the epoch. Where all are NaN at once, a few gaps of up to
    ///           2 ms are bridged instead.
    /// epochs    At least epochs_due(block_uv.length); that many are overwritten.
    [[nodiscard]] Status push(Rows<const float> block_uv, Span<StreamEpoch> epochs) noexcept;

private:
    using Bits = detail::Bits;

    /// One double differential.
    struct Row {
        detail::BandPass::State band;  ///< Its input is NaN until the row has had a sample.
        float energy = 0;              ///< After the filter, in this epoch.
        float recent_energy = 0;       ///< Since the mains was last followed.
    };

    /// After the low-pass only one in so many samples is kept.
    static constexpr std::size_t decimation(const StreamSettings& settings) noexcept {
        const auto factor =
            static_cast<std::size_t>(settings.fs_hz / detail::LagSums::halving_fs_hz);
        return factor < 1 ? 1 : factor;
    }
    /// Room for samples that are yet to be decimated.
    static constexpr std::size_t spare(const StreamSettings& settings) noexcept {
        return decimation(settings) > 1 ? detail::LagSums::block : 0;
    }
    static constexpr VelocitySettings velocity_settings(const StreamSettings& settings) noexcept {
        return {settings.fs_hz / static_cast<float>(decimation(settings)), settings.ied_mm};
    }

    // stream.cpp: from samples to sums.
    void restart_sums(Bits forgotten) noexcept;
    void start_epoch(Bits restarted) noexcept;
    std::size_t chunk_length() const noexcept;
    void take(Rows<const float> block_uv) noexcept;
    void filter_chunk() noexcept;
    void finish_block() noexcept;
    void finish_learning() noexcept;
    void follow_mains() noexcept;

    // stream_epoch.cpp: from sums to an epoch.
    Bits noisy_electrode(std::size_t first_row, std::size_t end_row, Bits sound) const noexcept;
    float describe(Bits rows, StreamEpoch& epoch) const noexcept;
    Bits sound_rows(Bits rows) const noexcept;
    void aim_first_epoch() noexcept;
    void estimate(Bits sound, StreamEpoch& epoch) noexcept;
    StreamEpoch finish_epoch() noexcept;

    StreamSettings settings_;
    VelocitySettings velocity_;  ///< At the true rate, after decimation.
    detail::BandPass band_;
    float noise_[8] = {};  ///< The autocorrelation of white noise after the low-pass.
    Span<detail::Contact> contacts_;
    detail::Gaps gaps_;
    Span<Row> rows_;
    detail::MainsCanceller mains_;
    detail::LagSums sums_;
    detail::PropagationTracker tracker_;

    std::size_t epoch_samples_ = 0, learning_samples_ = 0, decimation_ = 1;
    std::size_t taken_ = 0;         ///< Samples of this epoch.
    std::size_t staged_ = 0;        ///< Of those, the ones that wait for the filter.
    std::size_t to_skip_ = 0;       ///< Before the next one that decimation keeps.
    std::size_t filtered_ = 0;      ///< In the block that is being filled.
    std::size_t summed_ = 0;        ///< Filtered samples in this epoch's sums.
    std::size_t since_follow_ = 0;  ///< The same, since the mains was last followed.
    float mains_leak_ = 0;          ///< The largest share of the power in this epoch.
    std::uint32_t index_ = 0, plateau_samples_ = 0;
    Bits present_ = 0;   ///< Rows that do not straddle two lines.
    Bits running_ = 0;   ///< Those with no fault so far in this epoch.
    Bits learning_ = 0;  ///< Rows whose filters have just started afresh.
    Bits spoilt_ = 0;    ///< Rows whose sums hold mains from before it was learnt.
    Bits suspect_ = 0;   ///< Rows that were faulty in the last epoch.
    Bits broken_ = 0;    ///< Electrodes that lack samples of this epoch which are not bridged.
    bool gap_staged_ = false;
    bool aimed_ = false;  ///< `aim_first_epoch` has had its turn.
};

namespace detail {
/// The double differentials in which some electrodes take part.
constexpr Bits rows_of(Bits electrodes) noexcept {
    return electrodes | electrodes >> 1 | electrodes >> 2;
}
}  // namespace detail

}  // namespace myoarray
