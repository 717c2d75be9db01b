#pragma once

// What an image under QEMU's mps2-an386 gets from the host: files by semihosting, and a clock.

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "cortex_m/cpu.hpp"
#include "myoarray/span.hpp"

namespace host {

inline constexpr std::uint32_t tick_ns = 40;

/// Virtual time, which `-icount` ties to the number of instructions.
inline std::uint32_t ticks() noexcept { return cpu::reg(0x40028018); }

inline int call(std::uintptr_t operation, const void* arguments) noexcept {
    register std::uintptr_t r0 __asm__("r0") = operation;
    register const void* r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return static_cast<int>(r0);
}

inline int open(const char* name, std::size_t mode) noexcept {
    const struct {
        const char* name;
        std::size_t mode, length;
    } arguments{name, mode, std::strlen(name)};
    return call(0x01, &arguments);
}

inline int open_to_read(const char* name) noexcept { return open(name, 1); }

struct Transfer {
    int file;
    const void* data;
    std::size_t size;
};

/// False unless all the bytes were there.
inline bool read(int file, myoarray::Span<std::uint8_t> bytes) noexcept {
    const Transfer transfer{file, bytes.data(), bytes.size()};
    return call(0x06, &transfer) == 0;
}

inline void save(const char* name, const void* data, std::size_t size) noexcept {
    const Transfer transfer{open(name, 5), data, size};
    call(0x05, &transfer);
    call(0x02, &transfer.file);
}

[[noreturn]] inline void exit() noexcept {
    constexpr std::uint32_t application_exit[] = {0x20026, 0};
    for (;;) {
        call(0x20, application_exit);
    }
}

}  // namespace host
