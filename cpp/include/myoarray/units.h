#ifndef MYOARRAY_UNITS_H
#define MYOARRAY_UNITS_H

/* The discharges of known motor units, from samples as they arrive. C99, with the conventions of
 * myoarray.h. Python's UnitStream makes the calibration; docs/live-units.md has the method. */

#include "myoarray/myoarray.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct myoarray_units myoarray_units;

typedef struct myoarray_units_info {
    size_t channels;
    size_t units;
    size_t memory_bytes; /* For myoarray_units_init; it includes the calibration. */
    float fs_hz;
    float latency_s; /* A discharge is returned at most this long after its sample. */
} myoarray_units_info;

typedef struct myoarray_discharge {
    uint64_t sample; /* From 0 at the first push. */
    uint32_t unit;   /* From 0. */
} myoarray_discharge;

/* Checks a calibration's version, sizes, checksum and values, and describes it.
 * BAD_SIZE: cut short or too long. BAD_ARGUMENT: anything else. */
myoarray_status myoarray_units_check(const void* calibration, size_t size,
                                     myoarray_units_info* info);

/* Checks the calibration as above, and copies it into `memory`, where it adapts. To save room it
 * may already lie anywhere inside `memory`; it is then used up. A refusal touches nothing. */
myoarray_status myoarray_units_init(const void* calibration, size_t size, void* memory,
                                    size_t bytes, myoarray_units** stream);

/* The most discharges that a block can give. Up to 16 samples: two for each unit. */
size_t myoarray_units_room(const myoarray_units* stream, size_t samples);

/* Takes the next (channels, samples), with NaN for any that are missing. The discharges that are
 * now final go to `discharges` in order of time, and their number to `found`. With less `room`
 * than myoarray_units_room asks for, nothing is taken. The work is done at every 16th sample (at
 * about 2 kHz), so block boundaries never change the result. */
myoarray_status myoarray_units_push(myoarray_units* stream, const float* block_uv, size_t samples,
                                    myoarray_discharge* discharges, size_t room, size_t* found);

enum {
    MYOARRAY_UNITS_DECODING = 0,
    MYOARRAY_UNITS_RESTING = 1,   /* Far less activity than in the calibration. */
    MYOARRAY_UNITS_NO_SIGNAL = 2, /* A gap, an artefact, or too many bad channels. */
    MYOARRAY_UNITS_MISFIT = 3     /* The units no longer explain the signal: calibrate again. */
};

/* One of MYOARRAY_UNITS_... */
int32_t myoarray_units_state(const myoarray_units* stream);

/* 1 if the unit's discharges, or its silence, can no longer be trusted; else 0. */
int32_t myoarray_units_is_lost(const myoarray_units* stream, size_t unit);

/* 1 if the channel is left out now; else 0. */
int32_t myoarray_units_is_bad(const myoarray_units* stream, size_t channel);

#ifdef __cplusplus
}
#endif

#endif
