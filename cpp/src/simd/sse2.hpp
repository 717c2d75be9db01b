#pragma once

// 128 bits, on every x86-64 processor. Included by vec.hpp.

#include <emmintrin.h>

#include <cstddef>

namespace myoarray::sse2 {

inline constexpr std::size_t register_count = 16;

template <class T>
struct Native;

template <>
struct Native<float> {
    using Reg = __m128;
    using Mask = __m128;
    static constexpr std::size_t lanes = 4;
    static constexpr bool has_masked_memory = false;

    static MYOARRAY_INLINE Reg all(float value) { return _mm_set1_ps(value); }
    static MYOARRAY_INLINE Reg load(const float* from) { return _mm_loadu_ps(from); }
    static MYOARRAY_INLINE void store(float* to, Reg a) { _mm_storeu_ps(to, a); }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return _mm_add_ps(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return _mm_sub_ps(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return _mm_mul_ps(a, b); }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return _mm_div_ps(a, b); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return _mm_min_ps(a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return _mm_max_ps(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return add(mul(a, b), c); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) { return sub(c, mul(a, b)); }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return _mm_sqrt_ps(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return _mm_andnot_ps(all(-0.0F), a); }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return _mm_cmplt_ps(a, b); }
    static MYOARRAY_INLINE bool any(Mask m) { return _mm_movemask_ps(m) != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) {
        return _mm_or_ps(_mm_and_ps(m, a), _mm_andnot_ps(m, b));
    }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) { return _mm_unpacklo_ps(a, b); }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) { return _mm_unpackhi_ps(a, b); }
    static MYOARRAY_INLINE Reg reverse(Reg a) { return _mm_shuffle_ps(a, a, 0x1B); }
    static MYOARRAY_INLINE float sum(Reg a) {
        const Reg pairs = add(a, _mm_movehl_ps(a, a));
        return _mm_cvtss_f32(_mm_add_ss(pairs, _mm_shuffle_ps(pairs, pairs, 1)));
    }
};

template <>
struct Native<double> {
    using Reg = __m128d;
    using Mask = __m128d;
    static constexpr std::size_t lanes = 2;
    static constexpr bool has_masked_memory = false;

    static MYOARRAY_INLINE Reg all(double value) { return _mm_set1_pd(value); }
    static MYOARRAY_INLINE Reg load(const double* from) { return _mm_loadu_pd(from); }
    static MYOARRAY_INLINE void store(double* to, Reg a) { _mm_storeu_pd(to, a); }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return _mm_add_pd(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return _mm_sub_pd(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return _mm_mul_pd(a, b); }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return _mm_div_pd(a, b); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return _mm_min_pd(a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return _mm_max_pd(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return add(mul(a, b), c); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) { return sub(c, mul(a, b)); }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return _mm_sqrt_pd(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return _mm_andnot_pd(all(-0.0), a); }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return _mm_cmplt_pd(a, b); }
    static MYOARRAY_INLINE bool any(Mask m) { return _mm_movemask_pd(m) != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) {
        return _mm_or_pd(_mm_and_pd(m, a), _mm_andnot_pd(m, b));
    }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) { return _mm_unpacklo_pd(a, b); }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) { return _mm_unpackhi_pd(a, b); }
    static MYOARRAY_INLINE Reg reverse(Reg a) { return _mm_shuffle_pd(a, a, 1); }
    static MYOARRAY_INLINE double sum(Reg a) {
        return _mm_cvtsd_f64(_mm_add_sd(a, _mm_unpackhi_pd(a, a)));
    }
};

}  // namespace myoarray::sse2
