#pragma once

// 512 bits (AVX-512 F, DQ, BW and VL). Included by vec.hpp.

// GCC 12 warns about the deliberately undefined operands in its own header.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#else
#include <immintrin.h>
#endif

#include <cstddef>

namespace myoarray::avx512 {

inline constexpr std::size_t register_count = 32;

template <class T>
struct Native;

template <>
struct Native<float> {
    using Reg = __m512;
    using Mask = __mmask16;
    static constexpr std::size_t lanes = 16;
    static constexpr bool has_masked_memory = true;

    static MYOARRAY_INLINE Reg all(float value) { return _mm512_set1_ps(value); }
    static MYOARRAY_INLINE Reg load(const float* from) { return _mm512_loadu_ps(from); }
    static MYOARRAY_INLINE void store(float* to, Reg a) { _mm512_storeu_ps(to, a); }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return _mm512_add_ps(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return _mm512_sub_ps(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return _mm512_mul_ps(a, b); }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return _mm512_div_ps(a, b); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return _mm512_min_ps(a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return _mm512_max_ps(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return _mm512_fmadd_ps(a, b, c); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) {
        return _mm512_fnmadd_ps(a, b, c);
    }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return _mm512_sqrt_ps(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return _mm512_andnot_ps(all(-0.0F), a); }
    static MYOARRAY_INLINE auto first(std::size_t count) {
        return static_cast<Mask>((1U << count) - 1U);
    }
    static MYOARRAY_INLINE Reg load_first(const float* from, std::size_t count) {
        return _mm512_maskz_loadu_ps(first(count), from);
    }
    static MYOARRAY_INLINE void store_first(float* to, Reg a, std::size_t count) {
        _mm512_mask_storeu_ps(to, first(count), a);
    }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
    static MYOARRAY_INLINE bool any(Mask m) { return m != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) {
        return _mm512_mask_blend_ps(m, b, a);
    }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) {
        const __m512i order =
            _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        return _mm512_permutex2var_ps(a, order, b);
    }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) {
        const __m512i order =
            _mm512_setr_epi32(8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
        return _mm512_permutex2var_ps(a, order, b);
    }
    static MYOARRAY_INLINE Reg reverse(Reg a) {
        return _mm512_permutexvar_ps(
            _mm512_set_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), a);
    }
    static MYOARRAY_INLINE Reg load_between(const float* from, std::size_t begin, std::size_t end) {
        return _mm512_maskz_loadu_ps(static_cast<Mask>(first(end) - first(begin)), from);
    }
    static MYOARRAY_INLINE float sum(Reg a) { return _mm512_reduce_add_ps(a); }
};

template <>
struct Native<double> {
    using Reg = __m512d;
    using Mask = __mmask8;
    static constexpr std::size_t lanes = 8;
    static constexpr bool has_masked_memory = true;

    static MYOARRAY_INLINE Reg all(double value) { return _mm512_set1_pd(value); }
    static MYOARRAY_INLINE Reg load(const double* from) { return _mm512_loadu_pd(from); }
    static MYOARRAY_INLINE void store(double* to, Reg a) { _mm512_storeu_pd(to, a); }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return _mm512_add_pd(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return _mm512_sub_pd(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return _mm512_mul_pd(a, b); }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return _mm512_div_pd(a, b); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return _mm512_min_pd(a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return _mm512_max_pd(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return _mm512_fmadd_pd(a, b, c); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) {
        return _mm512_fnmadd_pd(a, b, c);
    }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return _mm512_sqrt_pd(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return _mm512_andnot_pd(all(-0.0), a); }
    static MYOARRAY_INLINE auto first(std::size_t count) {
        return static_cast<Mask>((1U << count) - 1U);
    }
    static MYOARRAY_INLINE Reg load_first(const double* from, std::size_t count) {
        return _mm512_maskz_loadu_pd(first(count), from);
    }
    static MYOARRAY_INLINE void store_first(double* to, Reg a, std::size_t count) {
        _mm512_mask_storeu_pd(to, first(count), a);
    }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
    static MYOARRAY_INLINE bool any(Mask m) { return m != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) {
        return _mm512_mask_blend_pd(m, b, a);
    }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) {
        const __m512i order = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
        return _mm512_permutex2var_pd(a, order, b);
    }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) {
        const __m512i order = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
        return _mm512_permutex2var_pd(a, order, b);
    }
    static MYOARRAY_INLINE Reg reverse(Reg a) {
        return _mm512_permutexvar_pd(_mm512_set_epi64(0, 1, 2, 3, 4, 5, 6, 7), a);
    }
    static MYOARRAY_INLINE Reg load_between(const double* from, std::size_t begin,
                                            std::size_t end) {
        return _mm512_maskz_loadu_pd(static_cast<Mask>(first(end) - first(begin)), from);
    }
    static MYOARRAY_INLINE double sum(Reg a) { return _mm512_reduce_add_pd(a); }
};

}  // namespace myoarray::avx512
