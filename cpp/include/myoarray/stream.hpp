#pragma once

// Conduction velocity from samples as they arrive, along one line of monopolar electrodes.

#include <cstddef>
#include <cstdint>

#include "myoarray/biquad.hpp"
#include "myoarray/likelihood.hpp"
#include "myoarray/propagation.hpp"
#include "myoarray/span.hpp"
#include "myoarray/spatial.hpp"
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
    static constexpr Range channels_range{4, 32};
    static constexpr Range fs_hz_range{1000, 50000};
    static constexpr Range ied_mm_range{1, 25};
    static constexpr Range epoch_s_range{0.1F, 10};

    std::size_t channels = 0;
    float fs_hz = 0;
    float ied_mm = 0;
    float epoch_s = 0.25F;
    float mains_hz = 0;  ///< 50 or 60; 0 removes both.

    constexpr bool usable() const noexcept {
        return channels_range.holds(static_cast<float>(channels)) && fs_hz_range.holds(fs_hz) &&
               ied_mm_range.holds(ied_mm) && epoch_s_range.holds(epoch_s) &&
               (mains_hz == 0 || mains_hz == 50 || mains_hz == 60);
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
    imprecise = 3,       ///< The standard error is over 10 %, or 5 % with only four electrodes.
};

struct StreamEpoch {
    std::uint32_t index = 0;  ///< From 0. Epochs follow each other without gap or overlap.
    EpochStatus status = EpochStatus::bad_contact;
    float cv_m_s = 0;  ///< NaN unless valid.
    float se_m_s = 0;  ///< NaN unless valid.
    /// Of the filtered double differentials that show propagation, or else of all that work.
    /// This and the next are NaN with `bad_contact`.
    float rms_uv = 0;
    float mean_frequency_hz = 0;
    float correlation = 0;  ///< The mean over their pairs, once aligned; NaN if none shows any.
    int direction = 0;      ///< 1 towards higher channels, -1 towards lower, 0 unless valid.
    std::uint32_t used_channels = 0;  ///< Bit n: electrode n went into a valid velocity.
    std::uint32_t faulty_channels =
        0;  ///< Bit n: electrode n was missing, flat, saturated or noisy.
};

/// Forms double differentials, filters them causally (20 to 500 Hz, notches on the mains and four
/// harmonics), leaves out the innervation zone and faulty electrodes, and finds the most likely
/// delay. Nearly all the work is done in the call that ends an epoch.
class VelocityStream {
public:
    VelocityStream() = default;
    VelocityStream(const VelocityStream&) = delete;
    VelocityStream& operator=(const VelocityStream&) = delete;

    /// In floats; zero if the settings are not usable. With constants it sizes a static array.
    static constexpr std::size_t memory_size(const StreamSettings& settings) noexcept {
        if (!settings.usable()) {
            return 0;
        }
        const DelayLikelihood::Shape shape = shape_for(settings);
        return shape.workspace_size() + settings.channels * electrode_floats +
               shape.channels * (row_length(shape) + state_floats + 2) +
               detail::PropagationTracker::memory_size(shape.channels,
                                                       {settings.fs_hz, settings.ied_mm});
    }

    /// Borrows the memory, and starts at epoch 0.
    [[nodiscard]] Status init(const StreamSettings& settings, Span<float> memory) noexcept;

    /// The number of epochs that so many further samples will finish.
    std::size_t epochs_due(std::size_t samples) const noexcept {
        return rows_.length == 0 ? 0 : (filled_ + samples) / rows_.length;
    }

    /// Takes the next samples. How they are cut into blocks never changes the result.
    ///
    /// block_uv  One row for each electrode. NaN for a sample that is lost or has a lead off.
    /// epochs    At least epochs_due(block_uv.length); that many are overwritten.
    [[nodiscard]] Status push(Rows<const float> block_uv, Span<StreamEpoch> epochs) noexcept;

private:
    struct Electrode;

    static constexpr std::size_t most_rows = detail::PropagationTracker::most_channels;
    static constexpr std::size_t most_sections = 13;
    static constexpr std::size_t state_floats = SosFilter::state_size(most_sections, 1);
    static constexpr std::size_t electrode_floats = 8;
    /// Surface EMG has next to no power above this, and each bin of the spectra costs memory.
    static constexpr float spectrum_hz = 430;

    static constexpr DelayLikelihood::Shape shape_for(const StreamSettings& settings) noexcept {
        return {settings.channels - 2, settings.epoch_samples(), spectrum_hz / settings.fs_hz};
    }

    /// A row's spectrum takes the place of its samples.
    static constexpr std::size_t row_length(const DelayLikelihood::Shape& shape) noexcept {
        return shape.samples > shape.spectrum_size() ? shape.samples : shape.spectrum_size();
    }

    void design_filter() noexcept;
    void take(Rows<const float> block_uv) noexcept;
    void run_filter(std::size_t row, Span<float> samples) noexcept;
    void restart_filter(std::size_t row) noexcept;
    void filter(std::uint32_t faulty_rows) noexcept;
    std::uint32_t noisy_electrode() const noexcept;
    void add_to_likelihood(const detail::Run& run) noexcept;
    float describe(std::uint32_t rows, StreamEpoch& epoch) const noexcept;
    void estimate(StreamEpoch& epoch) noexcept;
    StreamEpoch finish_epoch() noexcept;

    StreamSettings settings_{0, 0, 0, 0, 0};
    SpatialDifference difference_;
    Biquad sections_[most_sections];
    std::size_t section_count_ = 0;
    detail::PropagationTracker tracker_;
    DelayLikelihood likelihood_;
    Span<Electrode> electrodes_;
    Rows<float> rows_;      ///< The epoch's double differentials.
    Rows<float> states_;    ///< Of each row's filter.
    Span<float> offsets_;   ///< Taken from each row before its filter.
    Span<float> energies_;  ///< Of each filtered row; zero if it is faulty.
    std::size_t filled_ = 0;
    float plateau_samples_ = 0;
    std::uint32_t index_ = 0;
    std::uint32_t faulty_ = 0;        ///< Electrodes, so far in this epoch.
    std::uint32_t running_rows_ = 0;  ///< Those whose filters carry on from the last epoch.
    std::uint32_t sound_rows_ = 0;    ///< Those of them that count in this epoch.
};

}  // namespace myoarray
