// Prints the conduction velocity of a made-up wave, four times for each second of signal.

#include <myoarray.h>

static unsigned char memory[8192];
static myoarray_stream* stream = nullptr;

// Put your ADC here. This noise takes two samples from one electrode to the next: 5 m/s.
static void read_frame(float frame_uv[8]) {
    static float wave[16];
    memmove(wave + 1, wave, 15 * sizeof(float));
    wave[0] = 1.5f * wave[1] - 0.6f * wave[2] + random(-20, 21);
    for (int i = 0; i < 8; ++i) {
        frame_uv[i] = wave[2 * i];
    }
    delayMicroseconds(500);
}

void setup() {
    Serial.begin(115200);
    // Electrodes, rate in Hz, spacing in mm, epoch in s, mains in Hz.
    const myoarray_stream_settings settings = {8, 2000, 5, 0.25f, 50};
    while (myoarray_stream_init(&settings, memory, sizeof memory, &stream) != MYOARRAY_OK) {
        Serial.println("Check the settings, and the size of the memory.");
        delay(1000);
    }
}

void loop() {
    float frame_uv[8];
    myoarray_epoch epoch;
    size_t finished;
    read_frame(frame_uv);
    myoarray_stream_push(stream, frame_uv, 1, &epoch, 1, &finished);
    if (finished == 1 && epoch.status == MYOARRAY_EPOCH_VALID) {
        Serial.print(int(1000 * epoch.cv_m_s));
        Serial.println(" mm/s");
    }
}
