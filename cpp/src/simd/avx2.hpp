#pragma once

// 256 bits with fused multiply-add. Included by vec.hpp.

#include <immintrin.h>

#include <cstddef>

namespace myoarray::avx2 {

inline constexpr std::size_t register_count = 16;

template <class T>
struct Native;

template <>
struct Native<float> {
    using Reg = __m256;
    using Mask = __m256;
    static constexpr std::size_t lanes = 8;
    static constexpr bool has_masked_memory = true;

    static MYOARRAY_INLINE Reg all(float value) { return _mm256_set1_ps(value); }
    static MYOARRAY_INLINE Reg load(const float* from) { return _mm256_loadu_ps(from); }
    static MYOARRAY_INLINE void store(float* to, Reg a) { _mm256_storeu_ps(to, a); }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return _mm256_add_ps(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return _mm256_sub_ps(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return _mm256_mul_ps(a, b); }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return _mm256_div_ps(a, b); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return _mm256_min_ps(a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return _mm256_max_ps(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return _mm256_fmadd_ps(a, b, c); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) {
        return _mm256_fnmadd_ps(a, b, c);
    }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return _mm256_sqrt_ps(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return _mm256_andnot_ps(all(-0.0F), a); }
    static MYOARRAY_INLINE auto first(std::size_t count) {
        return _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(count)),
                                  _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    }
    static MYOARRAY_INLINE Reg load_first(const float* from, std::size_t count) {
        return _mm256_maskload_ps(from, first(count));
    }
    static MYOARRAY_INLINE void store_first(float* to, Reg a, std::size_t count) {
        _mm256_maskstore_ps(to, first(count), a);
    }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return _mm256_cmp_ps(a, b, _CMP_LT_OQ); }
    static MYOARRAY_INLINE bool any(Mask m) { return _mm256_movemask_ps(m) != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) { return _mm256_blendv_ps(b, a, m); }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) {
        return _mm256_permute2f128_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b), 0x20);
    }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) {
        return _mm256_permute2f128_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b), 0x31);
    }
    static MYOARRAY_INLINE Reg reverse(Reg a) {
        return _mm256_permutevar8x32_ps(a, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
    }
    static MYOARRAY_INLINE Reg load_between(const float* from, std::size_t begin, std::size_t end) {
        return _mm256_maskload_ps(from, _mm256_andnot_si256(first(begin), first(end)));
    }
    static MYOARRAY_INLINE float sum(Reg a) {
        const __m128 half = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
        const __m128 pairs = _mm_add_ps(half, _mm_movehl_ps(half, half));
        return _mm_cvtss_f32(_mm_add_ss(pairs, _mm_movehdup_ps(pairs)));
    }
};

template <>
struct Native<double> {
    using Reg = __m256d;
    using Mask = __m256d;
    static constexpr std::size_t lanes = 4;
    static constexpr bool has_masked_memory = true;

    static MYOARRAY_INLINE Reg all(double value) { return _mm256_set1_pd(value); }
    static MYOARRAY_INLINE Reg load(const double* from) { return _mm256_loadu_pd(from); }
    static MYOARRAY_INLINE void store(double* to, Reg a) { _mm256_storeu_pd(to, a); }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return _mm256_add_pd(a, b); }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return _mm256_sub_pd(a, b); }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return _mm256_mul_pd(a, b); }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return _mm256_div_pd(a, b); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return _mm256_min_pd(a, b); }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return _mm256_max_pd(a, b); }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return _mm256_fmadd_pd(a, b, c); }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) {
        return _mm256_fnmadd_pd(a, b, c);
    }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return _mm256_sqrt_pd(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return _mm256_andnot_pd(all(-0.0), a); }
    static MYOARRAY_INLINE auto first(std::size_t count) {
        return _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(count)),
                                  _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3));
    }
    static MYOARRAY_INLINE Reg load_first(const double* from, std::size_t count) {
        return _mm256_maskload_pd(from, first(count));
    }
    static MYOARRAY_INLINE void store_first(double* to, Reg a, std::size_t count) {
        _mm256_maskstore_pd(to, first(count), a);
    }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
    static MYOARRAY_INLINE bool any(Mask m) { return _mm256_movemask_pd(m) != 0; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) { return _mm256_blendv_pd(b, a, m); }
    static MYOARRAY_INLINE Reg zip_low(Reg a, Reg b) {
        return _mm256_permute2f128_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b), 0x20);
    }
    static MYOARRAY_INLINE Reg zip_high(Reg a, Reg b) {
        return _mm256_permute2f128_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b), 0x31);
    }
    static MYOARRAY_INLINE Reg reverse(Reg a) { return _mm256_permute4x64_pd(a, 0x1B); }
    static MYOARRAY_INLINE Reg load_between(const double* from, std::size_t begin,
                                            std::size_t end) {
        return _mm256_maskload_pd(from, _mm256_andnot_si256(first(begin), first(end)));
    }
    static MYOARRAY_INLINE double sum(Reg a) {
        const __m128d half = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
        return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
    }
};

}  // namespace myoarray::avx2
