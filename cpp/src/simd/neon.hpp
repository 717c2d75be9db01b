#pragma once

// 128 bits, on every 64-bit Arm processor. Included by vec.hpp.

#include <arm_neon.h>

#include <cstddef>

namespace myoarray::neon {

inline constexpr std::size_t register_count = 32;

template <class T>
struct Native;

template <>
struct Native<float> {
    using Reg = float32x4_t;
    using Mask = uint32x4_t;
    static constexpr std::size_t lanes = 4;
    static constexpr bool has_masked_memory = false;

    static MYOARRAY_INLINE Reg all(float value) { return vdupq_n_f32(value); }
    static MYOARRAY_INLINE Reg load(const float* from) { return vld1q_f32(from); }
    static MYOARRAY_INLINE void store(float* to, Reg a) { vst1q_f32(to, a); }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return vaddq_f32(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return vsubq_f32(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return vmulq_f32(a, b); }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return vdivq_f32(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return vfmaq_f32(c, a, b); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) { return vfmsq_f32(c, a, b); }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return vsqrtq_f32(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return vabsq_f32(a); }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return vcltq_f32(a, b); }
    static MYOARRAY_INLINE bool any(Mask m) { return vmaxvq_u32(m) != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) { return vbslq_f32(m, a, b); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return select(less(a, b), a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return select(less(b, a), a, b); }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) { return vzip1q_f32(a, b); }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) { return vzip2q_f32(a, b); }
    static MYOARRAY_INLINE Reg reverse(Reg a) { return vrev64q_f32(vextq_f32(a, a, 2)); }
    static MYOARRAY_INLINE float sum(Reg a) { return vaddvq_f32(a); }
};

template <>
struct Native<double> {
    using Reg = float64x2_t;
    using Mask = uint64x2_t;
    static constexpr std::size_t lanes = 2;
    static constexpr bool has_masked_memory = false;

    static MYOARRAY_INLINE Reg all(double value) { return vdupq_n_f64(value); }
    static MYOARRAY_INLINE Reg load(const double* from) { return vld1q_f64(from); }
    static MYOARRAY_INLINE void store(double* to, Reg a) { vst1q_f64(to, a); }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return vaddq_f64(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return vsubq_f64(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return vmulq_f64(a, b); }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return vdivq_f64(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return vfmaq_f64(c, a, b); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) { return vfmsq_f64(c, a, b); }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return vsqrtq_f64(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return vabsq_f64(a); }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return vcltq_f64(a, b); }
    static MYOARRAY_INLINE bool any(Mask m) { return vmaxvq_u32(vreinterpretq_u32_u64(m)) != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) { return vbslq_f64(m, a, b); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return select(less(a, b), a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return select(less(b, a), a, b); }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) { return vzip1q_f64(a, b); }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) { return vzip2q_f64(a, b); }
    static MYOARRAY_INLINE Reg reverse(Reg a) { return vextq_f64(a, a, 1); }
    static MYOARRAY_INLINE double sum(Reg a) { return vaddvq_f64(a); }
};

}  // namespace myoarray::neon
