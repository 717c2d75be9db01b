#include "myoarray/biquad.hpp"

#include "kernels/biquad.hpp"
#include "turns.hpp"

namespace myoarray {
namespace {

bool below_nyquist(float hz, float fs_hz) noexcept { return hz > 0 && hz < 0.5F * fs_hz; }

/// tan(pi * hz / fs_hz): the analogue frequency that the bilinear transform maps to `hz`.
float prewarp(float hz, float fs_hz) noexcept {
    const Phasor<float> angle = phasor_of_turns(0.5F * hz / fs_hz);
    return angle.sin / angle.cos;
}

/// Poles at analogue frequency `w`. Each coefficient is written as a small step from its value
/// at w = 0, which keeps corners far below the sampling rate accurate in float32.
Biquad poles(float w, float damping) noexcept {
    const float scale = 1 / (1 + damping * w + w * w);
    return {scale, 0, 0, (2 * damping * w + 4 * w * w) * scale - 2, 1 - 2 * damping * w * scale};
}

Status design_butterworth(float corner_hz, float fs_hz, bool low_pass,
                          Span<Biquad> sections) noexcept {
    if (!below_nyquist(corner_hz, fs_hz)) {
        return Status::bad_argument;
    }
    const float w = prewarp(corner_hz, fs_hz);
    for (std::size_t i = 0; i < sections.size(); ++i) {
        const float pole_turns =
            static_cast<float>(2 * i + 1) / static_cast<float>(8 * sections.size());
        Biquad section = poles(w, 2 * phasor_of_turns(pole_turns).cos);
        section.b0 *= low_pass ? w * w : 1;
        section.b1 = (low_pass ? 2.0F : -2.0F) * section.b0;
        section.b2 = section.b0;
        sections[i] = section;
    }
    return Status::ok;
}

}  // namespace

Status design_low_pass(float corner_hz, float fs_hz, Span<Biquad> sections) noexcept {
    return design_butterworth(corner_hz, fs_hz, true, sections);
}

Status design_high_pass(float corner_hz, float fs_hz, Span<Biquad> sections) noexcept {
    return design_butterworth(corner_hz, fs_hz, false, sections);
}

Status design_notch(float centre_hz, float width_hz, float fs_hz, Biquad& section) noexcept {
    if (!below_nyquist(centre_hz, fs_hz) || !below_nyquist(width_hz, fs_hz)) {
        return Status::bad_argument;
    }
    const float w = prewarp(centre_hz, fs_hz);
    section = poles(w, prewarp(width_hz, fs_hz) * (1 + w * w) / w);
    section.b0 = section.b2 = 0.5F * (1 + section.a2);
    section.b1 = section.a1;
    return Status::ok;
}

Status SosFilter::init(Span<const Biquad> sections, std::size_t channels,
                       Span<float> state) noexcept {
    if (channels == 0 || state.size() < state_size(sections.size(), channels)) {
        return Status::bad_size;
    }
    sections_ = sections;
    state_ = state.subspan(0, state_size(sections.size(), channels));
    channels_ = channels;
    reset();
    return Status::ok;
}

Status SosFilter::process(Span<float> block) noexcept {
    if (channels_ == 0 || block.size() % channels_ != 0) {
        return Status::bad_size;
    }
    MYOARRAY_DISPATCH(filter_frames(sections_.data(), sections_.size(), state_.data(), channels_,
                                    block.data(), block.size() / channels_));
    return Status::ok;
}

Status SosFilter::process_rows(Rows<float> block, bool backwards) noexcept {
    if (channels_ == 0 || block.count != channels_) {
        return Status::bad_size;
    }
    MYOARRAY_DISPATCH(
        filter_rows(sections_.data(), sections_.size(), state_.data(), block, backwards));
    return Status::ok;
}

void SosFilter::reset() noexcept {
    for (float& value : state_) {
        value = 0;
    }
}

}  // namespace myoarray
