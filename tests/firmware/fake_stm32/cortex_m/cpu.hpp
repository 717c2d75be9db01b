#pragma once

// Stands in for the firmware's cortex_m/cpu.hpp on the host: every access goes to the fake chip.

#include <cstddef>
#include <cstdint>

namespace cpu {

struct Register {
    operator std::uint32_t() const noexcept;
    void operator=(std::uint32_t value) const noexcept;
    std::uintptr_t address;
};

inline Register reg(std::uintptr_t address) noexcept { return {address}; }

struct InterruptsHeld {
    InterruptsHeld() noexcept;
    ~InterruptsHeld();
};

enum class Priority : std::uint8_t { high = 0x40, low = 0x80 };

void wait_for_interrupt() noexcept;
void enable_interrupt(unsigned number, Priority priority) noexcept;
std::uint32_t bus_address(const volatile void* memory) noexcept;
inline void finish_accesses() noexcept {}
unsigned fatal_exception() noexcept;

}  // namespace cpu
