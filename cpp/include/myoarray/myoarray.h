#ifndef MYOARRAY_H
#define MYOARRAY_H

/* The core for C99. Nothing here allocates.
 *
 * Matrices are dense and row-major, and signals are (channels, samples). No two arguments may
 * overlap, and no pointer may be null unless its description says so. Where a call needs memory,
 * a function ending in _bytes says how much, or 0 for sizes that it cannot serve. The memory may
 * have any alignment. An object lives in its memory, which must not move; it needs no release. */

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum myoarray_status {
    MYOARRAY_OK = 0,
    MYOARRAY_BAD_SIZE = 1,     /* Too little memory or room, or a size that cannot be served. */
    MYOARRAY_BAD_ARGUMENT = 2, /* A setting outside its range. */
    MYOARRAY_NOT_FINITE = 3,
    MYOARRAY_NOT_CONVERGED = 4,
    MYOARRAY_SINGULAR = 5
} myoarray_status;

/* ---- Streaming conduction velocity. myoarray/stream.hpp has the details. ---- */

typedef struct myoarray_stream myoarray_stream;

typedef struct myoarray_stream_settings {
    size_t channels; /* 4 to 64 monopolar electrodes in a line. */
    float fs_hz;     /* 1000 to 50000. */
    float ied_mm;    /* 1 to 25. */
    float epoch_s;   /* 0.1 to 10. */
    float mains_hz;  /* 50 or 60; 0 removes both. */
} myoarray_stream_settings;

enum {
    MYOARRAY_EPOCH_VALID = 0,
    MYOARRAY_EPOCH_BAD_CONTACT = 1,
    MYOARRAY_EPOCH_NO_PROPAGATION = 2,
    MYOARRAY_EPOCH_IMPRECISE = 3
};

typedef struct myoarray_epoch {
    uint32_t index;
    int32_t status; /* MYOARRAY_EPOCH_...; cv_m_s and se_m_s are NaN unless it is VALID. */
    float cv_m_s;
    float se_m_s;
    float rms_uv;
    float mean_frequency_hz;
    float correlation;
    int32_t direction;        /* 1 towards higher channels, -1 towards lower. */
    uint32_t used_channels;   /* Bit n is electrode n; myoarray_stream_details has all 64. */
    uint32_t faulty_channels; /* Missing, flat, saturated or noisy. */
} myoarray_epoch;

size_t myoarray_stream_bytes(const myoarray_stream_settings* settings);
myoarray_status myoarray_stream_init(const myoarray_stream_settings* settings, void* memory,
                                     size_t bytes, myoarray_stream** stream);

/* The same for channels that form several parallel lines of 4 or more, one after the other, such
 * as the columns of a grid. They give one velocity together. */
size_t myoarray_stream_grid_bytes(const myoarray_stream_settings* settings, size_t lines);
myoarray_status myoarray_stream_grid_init(const myoarray_stream_settings* settings, size_t lines,
                                          void* memory, size_t bytes, myoarray_stream** stream);

/* Takes the next samples, with NaN for any that are missing. Where all channels are missing at
 * once, a few gaps of up to 2 ms are bridged. The epochs that they finish go to
 * `epochs`, and their number to `finished`. A block no longer than an epoch needs `room` for
 * one. With too little room nothing is taken, and `finished` says how much is needed. */
myoarray_status myoarray_stream_push(myoarray_stream* stream, const float* block_uv, size_t samples,
                                     myoarray_epoch* epochs, size_t room, size_t* finished);

/* More about the epoch that was finished last; all zero before the first. */
typedef struct myoarray_epoch_details {
    uint64_t used_channels;
    uint64_t faulty_channels;
    float mains_hz;   /* As followed; 0 unless mains stands out. */
    uint32_t bridged; /* Lost frames that were filled in. */
} myoarray_epoch_details;

myoarray_epoch_details myoarray_stream_details(const myoarray_stream* stream);

/* Gives the rate at which samples really come, within 5 % of the settings', for a clock that is
 * off. Velocities and frequencies follow at once; epochs keep their number of samples. */
myoarray_status myoarray_stream_correct_rate(myoarray_stream* stream, float fs_hz);

/* ---- Filters ---- */

typedef struct myoarray_filter myoarray_filter;

/* A cascade of biquads. `sections` holds b0, b1, b2, a1, a2 for each, with the signs of SciPy and
 * MATLAB, and is copied. */
size_t myoarray_filter_bytes(size_t count, size_t channels);
myoarray_status myoarray_filter_init(const float* sections, size_t count, size_t channels,
                                     void* memory, size_t bytes, myoarray_filter** filter);
/* Filters the next samples in place. */
myoarray_status myoarray_filter_process(myoarray_filter* filter, float* block, size_t samples);

/* ---- Delays and velocity ---- */

/* r[max_lag + k] = sum_n x[n] * y[n + k], |k| <= max_lag. */
myoarray_status myoarray_cross_correlate(const float* x, const float* y, size_t samples,
                                         size_t max_lag, float* r);

/* delays[i * channels + j]: the samples by which j trails i; NaN if not within max_lag. */
size_t myoarray_pair_delays_bytes(size_t max_lag);
myoarray_status myoarray_pair_delays(const float* x, size_t channels, size_t samples,
                                     size_t max_lag, float* delays, void* memory, size_t bytes);

/* Each channel's arrival after the first, from all pair delays by least squares. `weights` has the
 * shape of `delays`, or is null. */
size_t myoarray_chasles_bytes(size_t channels);
myoarray_status myoarray_chasles_project(const float* delays, const float* weights, size_t channels,
                                         float* arrivals, void* memory, size_t bytes);

typedef struct myoarray_velocity {
    int32_t valid; /* If 0, the other fields are NaN. */
    float cv_m_s;
    float se_m_s;
    float delay_s; /* Between neighbours; positive if the higher channel trails. */
} myoarray_velocity;

/* The most likely velocity in one epoch. The channels are used as given, unfiltered. */
size_t myoarray_velocity_bytes(size_t channels, size_t samples, float fs_hz, float ied_mm);
myoarray_status myoarray_estimate_velocity(const float* x, size_t channels, size_t samples,
                                           float fs_hz, float ied_mm, myoarray_velocity* result,
                                           void* memory, size_t bytes);

/* ---- Linear algebra ---- */

/* Monopolar signals of zero spatial mean, from s[i] = m[i] - m[i + 1]. There are electrodes - 1
 * differentials, or `electrodes` if `closed` is not 0: a ring. */
myoarray_status myoarray_monopolar(const float* differential, size_t electrodes, size_t samples,
                                   int closed, float* monopolar);

/* a = u * diag(s) * vt; u is rows x k and vt is k x columns, with k = min(rows, columns). */
size_t myoarray_svd_bytes(size_t rows, size_t columns);
myoarray_status myoarray_svd(const float* a, size_t rows, size_t columns, float* u, float* s,
                             float* vt, void* memory, size_t bytes);

/* The orthogonal `vectors` whose columns make `count` symmetric matrices most nearly diagonal. */
size_t myoarray_joint_bytes(size_t count, size_t size);
myoarray_status myoarray_joint_diagonalize(const float* matrices, size_t count, size_t size,
                                           float* vectors, void* memory, size_t bytes);

#ifdef __cplusplus
}
#endif

#endif
