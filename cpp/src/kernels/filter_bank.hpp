#pragma once

#include <cstddef>

#include "dispatch.hpp"
#include "myoarray/filter_bank.hpp"

namespace myoarray {

/// A FilterBank's sizes as plain data, and its table of angles k * pi / block_length.
struct BankPlan {
    std::size_t samples;
    std::size_t channels;
    std::size_t taps;
    std::size_t hop;
    std::size_t tiles;
    float cosine[FilterBank::block_length];
    float sine[FilterBank::block_length];
};

// clang-format off
MYOARRAY_KERNELS(
    void transform_signal(const BankPlan& plan, const float* signal, float* spectra) noexcept;
    void apply_filters(const BankPlan& plan, const float* spectra, const float* filters,
                       std::size_t count, float* outputs, float* workspace) noexcept;
)
// clang-format on

}  // namespace myoarray
