#pragma once

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// H(z) = (b0 + b1 / z + b2 / z^2) / (1 + a1 / z + a2 / z^2).
struct Biquad {
    float b0 = 1, b1 = 0, b2 = 0, a1 = 0, a2 = 0;
};

/// Butterworth filters of order 2 * sections.size(), by the bilinear transform.
/// The corner must lie between 0 and fs_hz / 2.
[[nodiscard]] Status design_low_pass(float corner_hz, float fs_hz, Span<Biquad> sections) noexcept;
[[nodiscard]] Status design_high_pass(float corner_hz, float fs_hz, Span<Biquad> sections) noexcept;

/// A notch whose -3 dB points lie `width_hz` apart.
[[nodiscard]] Status design_notch(float centre_hz, float width_hz, float fs_hz,
                                  Biquad& section) noexcept;

/// Multichannel biquad cascade (transposed direct form II), vectorised across channels.
/// Block boundaries do not affect the output. Rounding grows with the input's offset, so
/// subtract a large one first.
class SosFilter {
public:
    static constexpr std::size_t state_size(std::size_t sections, std::size_t channels) noexcept {
        return 2 * sections * channels;
    }

    /// Borrows both spans, which must outlive the filter, and clears the state.
    [[nodiscard]] Status init(Span<const Biquad> sections, std::size_t channels,
                              Span<float> state) noexcept;

    /// Filters whole frames in place: block[frame * channels + channel].
    [[nodiscard]] Status process(Span<float> block) noexcept;

    /// Filters one row for each channel in place; with `backwards`, from the last sample to the
    /// first.
    [[nodiscard]] Status process_rows(Rows<float> block, bool backwards = false) noexcept;

    void reset() noexcept;

private:
    Span<const Biquad> sections_;
    Span<float> state_;
    std::size_t channels_ = 0;
};

}  // namespace myoarray
