#pragma once

#include <cstddef>

#include "dispatch.hpp"
#include "myoarray/biquad.hpp"

namespace myoarray {

// The state is state[(2 * section + delay) * channels + channel].
// clang-format off
MYOARRAY_KERNELS(
    void filter_frames(const Biquad* sections, std::size_t count, float* state,
                       std::size_t channels, float* block, std::size_t frames) noexcept;
    void filter_rows(const Biquad* sections, std::size_t count, float* state, Rows<float> block,
                     bool backwards) noexcept;
)
// clang-format on

}  // namespace myoarray
