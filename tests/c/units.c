/* Every function of units.h, on one channel whose one unit is a step of 20 uV. */

#include <myoarray/units.h>
#include <stdio.h>
#include <string.h>

enum { SAMPLES = 1600, PERIOD = 200, FIRST = 100 };

static int failures = 0;
#define CHECK(condition) \
    ((condition) ? (void)0 : (void)(++failures, printf("line %d: %s\n", __LINE__, #condition)))

/* Version 1, as docs/live-units.md lays it out. The checksum is zlib's. */
static const struct {
    uint32_t sizes[10];
    float fs_hz, power, section[5], precision, whitener, unit[8], waveform[16];
    uint32_t checksum;
} calibration = {{0x554F594D, 1, 1, 1, 1, 1, 16, 1, 1, 48},
                 2000,
                 10,
                 {1, 0, 0, 0, 0},
                 0.25f,
                 1,
                 {8, 50, 100, 100, 0, 0, 5, 0},
                 {0, 0, 0, 0, 0, 0, 0, 0, 20},
                 0xDA46016B};

static unsigned char memory[16000];
static float emg_uv[SAMPLES];
static myoarray_discharge discharges[SAMPLES / 8];

int main(void) {
    myoarray_units_info info;
    myoarray_units* stream = NULL;
    size_t i, room, found = 1;
    for (i = 0; i < SAMPLES; ++i) { /* with a ripple, since a flat channel is a bad one */
        emg_uv[i] = (float)(20 * ((i + PERIOD - FIRST) / PERIOD) + i % 2);
    }

    CHECK(myoarray_units_check(&calibration, sizeof calibration - 1, &info) == MYOARRAY_BAD_SIZE);
    CHECK(myoarray_units_check(&calibration, sizeof calibration, &info) == MYOARRAY_OK);
    CHECK(info.channels == 1 && info.units == 1 && info.fs_hz == 2000);
    CHECK(info.latency_s > 0.0319f && info.latency_s < 0.0321f);
    CHECK(info.memory_bytes <= sizeof memory);
    CHECK(myoarray_units_init(&calibration, sizeof calibration, memory, info.memory_bytes - 1,
                              &stream) == MYOARRAY_BAD_SIZE);
    CHECK(stream == NULL && memory[8] == 0);
    if (myoarray_units_init(&calibration, sizeof calibration, memory, sizeof memory, &stream)) {
        return 1;
    }
    CHECK(myoarray_units_state(stream) == MYOARRAY_UNITS_RESTING);

    room = myoarray_units_room(stream, SAMPLES);
    CHECK(room == SAMPLES / 8);
    CHECK(myoarray_units_push(stream, emg_uv, SAMPLES, discharges, room - 1, &found) ==
          MYOARRAY_BAD_SIZE);
    CHECK(found == 0);
    CHECK(myoarray_units_push(stream, emg_uv, SAMPLES, discharges, room, &found) == MYOARRAY_OK);
    CHECK(found == SAMPLES / PERIOD);
    for (i = 0; i < found; ++i) {
        CHECK(discharges[i].unit == 0 && discharges[i].sample == FIRST + i * PERIOD);
    }
    CHECK(myoarray_units_state(stream) == MYOARRAY_UNITS_DECODING);
    CHECK(!myoarray_units_is_lost(stream, 0) && !myoarray_units_is_bad(stream, 0));

    memset(emg_uv, 0, sizeof emg_uv);
    CHECK(myoarray_units_push(stream, emg_uv, SAMPLES, discharges, room, &found) == MYOARRAY_OK);
    CHECK(found == 0 && myoarray_units_state(stream) == MYOARRAY_UNITS_NO_SIGNAL);
    printf("%d failures\n", failures);
    return failures != 0;
}
