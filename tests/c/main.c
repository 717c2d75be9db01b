/* Every function of the C header, against answers in closed form. */

#include <math.h>
#include <myoarray/myoarray.h>
#include <stdio.h>
#include <string.h>

enum { CHANNELS = 8, SAMPLES = 2000, GUARD = 0x5A };

static int failures = 0;
#define CHECK(condition) \
    ((condition) ? (void)0 : (void)(++failures, printf("line %d: %s\n", __LINE__, #condition)))
#define NEAR(value, expected, tolerance) \
    CHECK((value) - (expected) <= (tolerance) && (expected) - (value) <= (tolerance))

static float emg[CHANNELS][SAMPLES];
static unsigned char pool[1 << 18];
static size_t lent = 0;

/* Exactly as many bytes as were asked for, at an odd address, with guards behind them. */
static void* lend(size_t bytes) {
    size_t i;
    for (i = lent + 1; lent > 0 && i < sizeof pool; ++i) {
        CHECK(pool[i] == GUARD);
    }
    CHECK(bytes > 0 && bytes < sizeof pool);
    memset(pool, GUARD, sizeof pool);
    lent = bytes;
    return pool + 1;
}
#define MEMORY(bytes) lend(bytes), (bytes)

/* Smoothed noise that takes two samples from one electrode to the next: 5 m/s at 5 mm, 2 kHz. */
static void make_emg(void) {
    uint32_t random = 1;
    float first = 0, second = 0;
    int n, channel;
    for (n = -2 * CHANNELS; n < SAMPLES; ++n) {
        random = random * 1664525u + 1013904223u;
        first += 0.3f * ((float)(random >> 22) - 511.5f - first);
        second += 0.3f * (first - second);
        for (channel = 0; channel < CHANNELS; ++channel) {
            if (n + 2 * channel >= 0 && n + 2 * channel < SAMPLES) {
                emg[channel][n + 2 * channel] = second;
            }
        }
    }
}

static void test_stream(void) {
    myoarray_stream_settings settings = {CHANNELS, 2000, 5, 0.25f, 50};
    const size_t bytes = myoarray_stream_bytes(&settings);
    myoarray_stream* stream = NULL;
    myoarray_epoch epochs[4];
    size_t finished = 0, i;
    CHECK(myoarray_stream_init(&settings, pool, bytes - 1, &stream) == MYOARRAY_BAD_SIZE);
    CHECK(myoarray_stream_init(&settings, MEMORY(bytes), &stream) == MYOARRAY_OK);
    CHECK(myoarray_stream_push(stream, *emg, SAMPLES, epochs, 3, &finished) == MYOARRAY_BAD_SIZE);
    CHECK(finished == 4);
    emg[7][1700] = NAN;
    CHECK(myoarray_stream_push(stream, *emg, SAMPLES, epochs, 4, &finished) == MYOARRAY_OK);
    emg[7][1700] = emg[6][1698];
    for (i = 0; i < finished; ++i) {
        CHECK(epochs[i].index == i && epochs[i].status == MYOARRAY_EPOCH_VALID);
        CHECK(epochs[i].direction == 1 && epochs[i].faulty_channels == (i == 3 ? 0x80u : 0));
        CHECK(epochs[i].used_channels == (i == 3 ? 0x7Fu : 0xFFu));
        NEAR(epochs[i].cv_m_s, 5, 0.05f);
    }
    settings.fs_hz = 0;
    CHECK(myoarray_stream_bytes(&settings) == 0);
    CHECK(myoarray_stream_init(&settings, pool, sizeof pool, &stream) == MYOARRAY_BAD_ARGUMENT);
}

/* Two lines of four, a lost frame, and a clock that proves 2 % fast. */
static void test_stream_of_a_grid(void) {
    const myoarray_stream_settings settings = {CHANNELS, 2000, 5, 1, 50};
    const size_t bytes = myoarray_stream_grid_bytes(&settings, 2);
    static float with_gap[CHANNELS][SAMPLES];
    myoarray_stream* stream = NULL;
    myoarray_epoch epoch;
    myoarray_epoch_details details;
    size_t finished = 0, channel;
    CHECK(myoarray_stream_grid_bytes(&settings, 3) == 0);
    CHECK(myoarray_stream_grid_init(&settings, 2, MEMORY(bytes), &stream) == MYOARRAY_OK);
    CHECK(myoarray_stream_correct_rate(stream, 2200) == MYOARRAY_BAD_ARGUMENT);
    CHECK(myoarray_stream_correct_rate(stream, 2040) == MYOARRAY_OK);
    memcpy(with_gap, emg, sizeof emg);
    for (channel = 0; channel < CHANNELS; ++channel) {
        with_gap[channel][700] = NAN;
    }
    CHECK(myoarray_stream_push(stream, *with_gap, SAMPLES, &epoch, 1, &finished) == MYOARRAY_OK);
    details = myoarray_stream_details(stream);
    CHECK(finished == 1 && details.bridged == 1 && details.mains_hz == 0);
    CHECK(details.used_channels == 0xFF && details.faulty_channels == 0);
    NEAR(epoch.cv_m_s, 5.1f, 0.02f);
}

static void test_filter(void) {
    const float halving[] = {1, 0, 0, -0.5f, 0};
    float first[] = {8, 0, 0, 4}, second[] = {0, 0};
    myoarray_filter* filter = NULL;
    CHECK(myoarray_filter_init(halving, 1, 2, MEMORY(myoarray_filter_bytes(1, 2)), &filter) == 0);
    CHECK(myoarray_filter_process(filter, first, 2) == MYOARRAY_OK);
    CHECK(myoarray_filter_process(filter, second, 1) == MYOARRAY_OK);
    CHECK(first[1] == 4 && first[2] == 0 && second[0] == 2 && second[1] == 2);
}

static void test_delays(void) {
    const float x[] = {1, 2, 3}, y[] = {4, 5, 6};
    const float measured[] = {0, 2, 7, -2, 0, 2, -7, -2, 0},
                weights[] = {0, 1, 0, 1, 0, 1, 0, 1, 0};
    const size_t chasles_bytes = myoarray_chasles_bytes(3);
    float r[3], delays[9], arrivals[3];
    myoarray_velocity velocity;
    CHECK(myoarray_cross_correlate(x, y, 3, 1, r) == MYOARRAY_OK);
    CHECK(r[0] == 23 && r[1] == 32 && r[2] == 17);

    CHECK(myoarray_pair_delays(*emg, 3, SAMPLES, 9, delays,
                               MEMORY(myoarray_pair_delays_bytes(9))) == MYOARRAY_OK);
    NEAR(delays[2], 4, 0.02f);
    NEAR(delays[3], -2, 0.02f);

    CHECK(myoarray_chasles_project(measured, NULL, 3, arrivals, MEMORY(chasles_bytes)) == 0);
    NEAR(arrivals[2], 6, 1e-5f);
    CHECK(myoarray_chasles_project(measured, weights, 3, arrivals, MEMORY(chasles_bytes)) == 0);
    NEAR(arrivals[2], 4, 1e-5f);

    CHECK(myoarray_estimate_velocity(*emg, 4, SAMPLES, 2000, 5, &velocity,
                                     MEMORY(myoarray_velocity_bytes(4, SAMPLES, 2000, 5))) == 0);
    CHECK(velocity.valid);
    NEAR(velocity.cv_m_s, 5, 0.02f);
    NEAR(velocity.delay_s, 0.001f, 1e-5f);
    CHECK(myoarray_velocity_bytes(4, SAMPLES, NAN, 5) == 0);
}

static void test_linear_algebra(void) {
    const float differences[] = {4, -5, 10}, a[] = {3, 0, 4, 5};
    const float matrices[] = {2, 1, 1, 2, 0, 3, 3, 0};
    float monopolar[4], u[4], s[2], vt[4], vectors[4];
    CHECK(myoarray_monopolar(differences, 4, 1, 0, monopolar) == MYOARRAY_OK);
    NEAR(monopolar[0], 3, 1e-5f);
    NEAR(monopolar[3], -6, 1e-5f);
    CHECK(myoarray_monopolar(differences, 0, 1, 0, monopolar) == MYOARRAY_BAD_SIZE);

    CHECK(myoarray_svd(a, 2, 2, u, s, vt, MEMORY(myoarray_svd_bytes(2, 2))) == MYOARRAY_OK);
    NEAR(s[0] * s[0], 45, 1e-4f);
    NEAR(u[2] * s[0] * vt[0] + u[3] * s[1] * vt[2], 4, 1e-5f);
    CHECK(myoarray_svd_bytes((size_t)-1, 2) == 0);
    CHECK(myoarray_svd(a, 2, 2, u, s, vt, pool, 8) == MYOARRAY_BAD_SIZE);

    CHECK(myoarray_joint_diagonalize(matrices, 2, 2, vectors, MEMORY(myoarray_joint_bytes(2, 2))) ==
          MYOARRAY_OK);
    NEAR(vectors[0] * vectors[0], 0.5f, 1e-5f);
    NEAR(vectors[0] * vectors[1] + vectors[2] * vectors[3], 0, 1e-5f);
}

int main(void) {
    make_emg();
    test_stream();
    test_stream_of_a_grid();
    test_filter();
    test_delays();
    test_linear_algebra();
    lend(1);
    printf("%d failures\n", failures);
    return failures != 0;
}
