#pragma once

// As much of Arduino as the examples use. The serial port is the standard output.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct SerialPort {
    void begin(long /*baud*/) {}
    void print(int natural) {
        if (natural >= 10) {
            print(natural / 10);
        }
        putchar('0' + natural % 10);
    }
    void println(const char* text) {
        for (; *text != 0; ++text) {
            putchar(*text);
        }
        putchar('\n');
    }
};
inline SerialPort Serial;

inline long random(long low, long high) { return low + rand() % (high - low); }
inline void delayMicroseconds(unsigned /*duration*/) {}
inline void delay(unsigned long /*duration*/) { exit(1); }  // the examples wait only after an error

void setup();
void loop();
