#pragma once

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// Many multichannel FIR filters on one signal, by overlap-save:
///
///     output[f][t] = sum_{l < taps} sum_{c < channels} filter[f][l][c] * signal[t + l][c]
///
/// The signal is frame by frame, (samples, channels), and zero past its end. It is transformed
/// once; a filter then costs about 2.3 multiply-adds for each channel and sample, whatever its
/// length. The object holds only sizes, so threads may share it and the spectra.
class FilterBank {
public:
    static constexpr std::size_t block_length = 128;
    static constexpr std::size_t blocks_per_tile = 16;
    static constexpr std::size_t tile_size = block_length * blocks_per_tile;
    static constexpr std::size_t max_taps = 64;
    static constexpr std::size_t filters_per_group = 8;

    /// All sizes are at least 1, and taps is at most max_taps.
    [[nodiscard]] Status init(std::size_t samples, std::size_t channels, std::size_t taps) noexcept;

    constexpr std::size_t samples() const noexcept { return samples_; }
    constexpr std::size_t channels() const noexcept { return channels_; }
    constexpr std::size_t taps() const noexcept { return taps_; }

    /// Samples from one block to the next.
    constexpr std::size_t hop() const noexcept { return block_length + 1 - taps_; }

    constexpr std::size_t tiles() const noexcept {
        return (samples_ + hop() * blocks_per_tile - 1) / (hop() * blocks_per_tile);
    }

    constexpr std::size_t spectra_size() const noexcept { return tiles() * channels_ * tile_size; }

    constexpr std::size_t workspace_size(std::size_t filters) const noexcept {
        const std::size_t groups = (filters + filters_per_group - 1) / filters_per_group;
        return groups * filters_per_group * (channels_ * block_length + tile_size);
    }

    /// spectra  spectra_size() values, overwritten. Any alignment works; 64 bytes is fastest.
    [[nodiscard]] Status transform(Span<const float> signal, Span<float> spectra) const noexcept;

    /// filters    (count, taps, channels).
    /// outputs    (count, samples), overwritten.
    /// workspace  workspace_size(count) values.
    [[nodiscard]] Status apply(Span<const float> spectra, Span<const float> filters,
                               Span<float> outputs, Span<float> workspace) const noexcept;

private:
    std::size_t samples_ = 0;
    std::size_t channels_ = 0;
    std::size_t taps_ = 0;
};

}  // namespace myoarray
