#pragma once

// 128 bits, on Cortex-M55 and M85 (the M-profile vector extension). Included by vec.hpp.

#include <arm_mve.h>

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "simd/one_lane.hpp"

namespace myoarray::helium {

inline constexpr std::size_t register_count = 8;

/// There are no vectors of double.
template <class T>
struct Native : OneLane<T> {};

template <>
struct Native<float> {
    using Reg = float32x4_t;
    using Mask = mve_pred16_t;
    static constexpr std::size_t lanes = 4;
    static constexpr bool has_masked_memory = true;

    static MYOARRAY_INLINE Mask first(std::size_t count) {
        return vctp32q(static_cast<std::uint32_t>(count));
    }
    static MYOARRAY_INLINE Reg all(float value) { return vdupq_n_f32(value); }
    static MYOARRAY_INLINE Reg load(const float* from) { return vldrwq_f32(from); }
    static MYOARRAY_INLINE void store(float* to, Reg a) { vstrwq_f32(to, a); }
    static MYOARRAY_INLINE Reg load_first(const float* from, std::size_t count) {
        return vldrwq_z_f32(from, first(count));
    }
    static MYOARRAY_INLINE Reg load_between(const float* from, std::size_t begin, std::size_t end) {
        return vldrwq_z_f32(from, static_cast<Mask>(first(end) & ~first(begin)));
    }
    static MYOARRAY_INLINE void store_first(float* to, Reg a, std::size_t count) {
        vstrwq_p_f32(to, a, first(count));
    }
    static MYOARRAY_INLINE uint32x4_t offsets(std::size_t stride, std::size_t count) {
        const auto at = [=](std::size_t lane) {
            return static_cast<std::uint32_t>(stride * (lane < count ? lane : count - 1));
        };
        return uint32x4_t{0, at(1), at(2), at(3)};
    }
    static MYOARRAY_INLINE Reg gather(const float* from, std::size_t stride, std::size_t count) {
        return vldrwq_gather_shifted_offset_f32(from, offsets(stride, count));
    }
    static MYOARRAY_INLINE void scatter(float* to, Reg a, std::size_t stride, std::size_t count) {
        vstrwq_scatter_shifted_offset_f32(to, offsets(stride, count), a);
    }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return vaddq_f32(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return vsubq_f32(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return vmulq_f32(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return vfmaq_f32(c, a, b); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) { return vfmsq_f32(c, a, b); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return vabsq_f32(a); }
    /// Helium's own "less than" is true for NaN; "greater than" is not.
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return vcmpgtq_f32(b, a); }
    static MYOARRAY_INLINE bool any(Mask m) { return m != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) { return vpselq_f32(a, b, m); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return select(less(a, b), a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return select(less(b, a), a, b); }

    // The rest has no vector instruction; but each lane is also a scalar register.
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) {
        return Reg{a[0] / b[0], a[1] / b[1], a[2] / b[2], a[3] / b[3]};
    }
    static MYOARRAY_INLINE Reg sqrt(Reg a) {
        return Reg{std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
    }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) { return Reg{a[0], b[0], a[1], b[1]}; }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) { return Reg{a[2], b[2], a[3], b[3]}; }
    static MYOARRAY_INLINE Reg reverse(Reg a) { return Reg{a[3], a[2], a[1], a[0]}; }
    static MYOARRAY_INLINE float sum(Reg a) { return (a[0] + a[1]) + (a[2] + a[3]); }
};

}  // namespace myoarray::helium
