#pragma once

// A unit stream's calibration as it is stored: little-endian words of 32 bits, in the order
// Header, sections, precision, whitener, units, waveforms, CRC-32. See docs/live-units.md.

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "kernels/unit_filters.hpp"
#include "myoarray/biquad.hpp"
#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray::units {

/// A frame is `decimation` samples. Powers and energies are of the whitened signal, in which what
/// the units leave unexplained had a power of 1 at calibration.
struct Header {
    std::uint32_t magic;
    std::uint32_t version;
    std::uint32_t channels;
    std::uint32_t units;
    std::uint32_t axes;  ///< Rows of the whitened signal.
    std::uint32_t whitener_taps;
    std::uint32_t taps;  ///< Of a waveform.
    std::uint32_t sections;
    std::uint32_t decimation;
    std::uint32_t wait;  ///< The frames for which a discharge stays open to revision.
    float fs_hz;
    float power;  ///< While the units were active.

    /// How long a hop lasts.
    float hop_s() const noexcept { return static_cast<float>(hop * decimation) / fs_hz; }

    /// The frames of the past that are kept: those that are open, and room for a waveform on each
    /// side of the oldest.
    std::size_t width() const noexcept { return (wait + 2 * taps + 2 * hop + 1) / hop * hop; }
};

struct Unit {
    float lead;             ///< Whole frames from the waveform's start to the discharge.
    float penalty;          ///< By how much a discharge must lower the squared error.
    float short_interval;   ///< In frames; a shorter one adds to the penalty.
    float size_precision;   ///< One over the variance of a discharge's size.
    float noise_energy;     ///< The part of the waveform's energy that is error of its estimate.
    float learning_rate;    ///< The weight of one discharge in the waveform.
    float firing_drive_hz;  ///< It was firing when the other units' rates summed to this.
    float irregularity;     ///< The share of its intervals that were unlike the one before.
};

/// Hands out arrays from the caller's memory, cleared. Without memory it only counts.
class Arena {
public:
    static constexpr std::size_t alignment = 8;

    explicit Arena(unsigned char* memory = nullptr) noexcept : memory_(memory) {}

    template <class T>
    Span<T> take(std::size_t count) noexcept {
        static_assert(alignof(T) <= alignment);
        T* const first = memory_ ? reinterpret_cast<T*>(memory_ + used_) : nullptr;
        if (first) {
            std::uninitialized_value_construct_n(first, count);
        }
        used_ += (count * sizeof(T) + alignment - 1) / alignment * alignment;
        return {first, count};
    }

    Rows<float> rows(std::size_t count, std::size_t length) noexcept {
        return {take<float>(count * length).data(), count, length, length};
    }

    std::size_t used() const noexcept { return used_; }

private:
    unsigned char* memory_;
    std::size_t used_ = 0;
};

/// The columns of `rows` from `first` on.
inline Rows<float> columns(Rows<float> rows, std::size_t first, std::size_t length) noexcept {
    return {rows.data + first, rows.count, length, rows.stride};
}

/// Clears the values of a filter's state that would soon be denormal, and so slow.
inline void flush_tiny(Span<float> state) noexcept {
    for (float& value : state) {
        value = std::fabs(value) > 1e-12F ? value : 0;
    }
}

/// A checked calibration, in memory where it may change.
struct Calibration {
    Header header{};
    const Biquad* sections = nullptr;
    /// (channels, channels): the inverse covariance of the filtered channels. Zero for those that
    /// take no part.
    const float* precision = nullptr;
    const float* whitener = nullptr;  ///< (axes, channels, whitener_taps), the oldest tap first.
    Unit* units = nullptr;
    float* waveforms = nullptr;  ///< (units, axes, taps), whitened.

    /// Points into `bytes`, which are aligned and have passed `check`.
    static Calibration at(unsigned char* bytes) noexcept;

    Rows<float> waveform(std::size_t unit) const noexcept {
        return {waveforms + unit * header.axes * header.taps, header.axes, header.taps,
                header.taps};
    }
};

/// Whether `bytes`, of any alignment, are a calibration that is safe to run.
[[nodiscard]] Status check(Span<const unsigned char> bytes, Header& header) noexcept;

}  // namespace myoarray::units
