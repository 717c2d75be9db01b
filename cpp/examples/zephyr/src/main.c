/* Prints the conduction velocity of a made-up wave, four times for each second of signal. */

#include <myoarray/myoarray.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static unsigned char memory[8192];

/* Put your ADC here. This noise takes two samples from one electrode to the next: 5 m/s. */
static void read_frame(float frame_uv[8]) {
    static float wave[16];
    memmove(wave + 1, wave, 15 * sizeof(float));
    wave[0] = 1.5f * wave[1] - 0.6f * wave[2] + (float)(rand() % 41 - 20);
    for (int i = 0; i < 8; ++i) {
        frame_uv[i] = wave[2 * i];
    }
}

int main(void) {
    const myoarray_stream_settings settings = {
        .channels = 8, .fs_hz = 2000, .ied_mm = 5, .epoch_s = 0.25f, .mains_hz = 50};
    myoarray_stream* stream;
    if (myoarray_stream_init(&settings, memory, sizeof memory, &stream) != MYOARRAY_OK) {
        printf("Check the settings. Bytes needed: %d\n", (int)myoarray_stream_bytes(&settings));
        return 1;
    }
    for (int sample = 0; sample < 4000; ++sample) {
        float frame_uv[8];
        myoarray_epoch epoch;
        size_t finished;
        read_frame(frame_uv);
        myoarray_stream_push(stream, frame_uv, 1, &epoch, 1, &finished);
        if (finished == 1 && epoch.status == MYOARRAY_EPOCH_VALID) {
            printf("%d mm/s\n", (int)(1000 * epoch.cv_m_s));
        }
    }
    return 0;
}
