#pragma once

#include <cstddef>
#include <cstdint>

#include "dispatch.hpp"
#include "myoarray/span.hpp"

namespace myoarray {

/// The frames that a unit stream works on at once: whole vectors on every back end.
inline constexpr std::size_t hop = 16;

// correlate_hop    out[f][t] += sum over r and k of filters[f][r][k] * in[r][t + k], for t < hop.
//                  The filters have in.count rows of in.length taps, filter_stride apart.
// add_smoothed     to[r][t] += sum over j < 3 of weights[j] * from[r * stride + t + 1 - j].
// ..._reversed     The same with from[-(t + 1 - j)], and a stride that grows from row to row.
// peaks_above      Writes each t < length at which row[t] is above `floor` and row[t - 1], and not
//                  below row[t + 1], and returns their number. Reads up to `hop` values further.
// copy_hop         The first `hop` values of each row.
// dot              The inner product.
// slide_rows       Moves each row `hop` to the left, and clears its end. The length is a multiple
//                  of hop.
// clang-format off
MYOARRAY_KERNELS(
    void correlate_hop(Rows<const float> in, const float* filters, std::size_t filter_stride, Rows<float> out) noexcept;
    void add_smoothed(const float* from, std::size_t stride, const float* weights,
                      Rows<float> to) noexcept;
    void add_smoothed_reversed(const float* from, std::size_t stride, std::size_t growth,
                               const float* weights, Rows<float> to) noexcept;
    std::size_t peaks_above(const float* row, std::size_t length, float floor,
                            std::uint16_t* peaks) noexcept;
    void copy_hop(Rows<const float> from, float* to) noexcept;
    float dot(const float* a, const float* b, std::size_t length) noexcept;
    void slide_rows(Rows<float> rows) noexcept;
)
// clang-format on

}  // namespace myoarray
