#pragma once

// What the parts of the fake STM32F405 share: time, plain registers, and the test's options.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

namespace fake {

using Word = std::uint32_t;

inline double now_s = 0;

/// The value of an environment variable FAKE_..., by which a test sets the scene.
inline double option(const char* name, double otherwise = 0) {
    const char* text = std::getenv(name);
    return text == nullptr ? otherwise : std::atof(text);
}

/// Ends the run if the firmware does what the manual forbids.
inline void require(bool holds, const char* rule) {
    if (!holds) {
        std::fprintf(stderr, "at %.6f s: %s\n", now_s, rule);
        std::exit(1);
    }
}

/// The peripherals' registers by address, from their values after a reset.
inline struct Registers {
    static constexpr Word base = 0x40000000;
    std::vector<Word> words = std::vector<Word>(0x28000 / 4);

    Word& operator[](Word address) { return words[(address - base) / 4]; }

    Registers() {
        const Word at_reset[][2] = {{0x40023800, 0x83},       {0x40023804, 0x24003010},
                                    {0x40020000, 0xA8000000}, {0x4002000C, 0x64000000},
                                    {0x40020400, 0x280},      {0x40003008, 0xFFF}};
        for (const auto& [address, value] : at_reset) {
            (*this)[address] = value;
        }
    }
} registers;

inline Word field(Word address, unsigned lowest_bit, unsigned bits = 1) {
    return registers[address] >> lowest_bit & ((1U << bits) - 1);
}

}  // namespace fake
