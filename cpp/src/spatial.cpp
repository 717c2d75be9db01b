#include "myoarray/spatial.hpp"

namespace myoarray {
namespace {

/// Neighbouring electrodes lie `step` floats apart. Memory-bound, so it needs no kernel.
void differentiate(const float* in, std::size_t step, std::size_t order, float* out,
                   std::size_t count) noexcept {
    if (order == 1) {
        for (std::size_t i = 0; i < count; ++i) {
            out[i] = in[i] - in[i + step];
        }
    } else {
        for (std::size_t i = 0; i < count; ++i) {
            out[i] = (in[i] - in[i + step]) - (in[i + step] - in[i + 2 * step]);
        }
    }
}

}  // namespace

Status SpatialDifference::init(std::size_t channels, std::size_t order) noexcept {
    if (order < 1 || order > 2 || channels <= order) {
        return Status::bad_argument;
    }
    channels_ = channels;
    order_ = order;
    return Status::ok;
}

Status SpatialDifference::process(Span<const float> in, Span<float> out) const noexcept {
    if (channels_ == 0 || in.size() % channels_ != 0 ||
        out.size() != in.size() / channels_ * outputs()) {
        return Status::bad_size;
    }
    for (std::size_t frame = 0; frame < in.size() / channels_; ++frame) {
        differentiate(in.data() + frame * channels_, 1, order_, out.data() + frame * outputs(),
                      outputs());
    }
    return Status::ok;
}

Status SpatialDifference::process_rows(Rows<const float> in, Rows<float> out) const noexcept {
    if (channels_ == 0 || in.count != channels_ || out.count != outputs() ||
        in.length != out.length) {
        return Status::bad_size;
    }
    for (std::size_t i = 0; i < out.count; ++i) {
        differentiate(in[i], in.stride, order_, out[i], out.length);
    }
    return Status::ok;
}

}  // namespace myoarray
