#include "Arduino.h"

int main() {
    setup();
    for (int sample = 0; sample < 4000; ++sample) {
        loop();
    }
}
