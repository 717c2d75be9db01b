#pragma once

// What every Cortex-M4 and M7 has, whoever made the chip.

#include <cstddef>
#include <cstdint>

namespace cpu {

inline volatile std::uint32_t& reg(std::uintptr_t address) noexcept {
    return *reinterpret_cast<volatile std::uint32_t*>(address);  // NOLINT(*-int-to-ptr)
}

/// Holds interrupts back for its lifetime. Not to be nested.
struct InterruptsHeld {
    InterruptsHeld() noexcept { __asm__ volatile("cpsid i" ::: "memory"); }
    ~InterruptsHeld() { __asm__ volatile("cpsie i" ::: "memory"); }
    InterruptsHeld(const InterruptsHeld&) = delete;
    InterruptsHeld& operator=(const InterruptsHeld&) = delete;
};

/// Returns when an interrupt is pending, even one that is held back.
inline void wait_for_interrupt() noexcept { __asm__ volatile("dsb\n wfi" ::: "memory"); }

enum class Priority : std::uint8_t { high = 0x40, low = 0x80 };

inline void enable_interrupt(unsigned number, Priority priority) noexcept {
    const unsigned shift = 8 * (number % 4);
    volatile std::uint32_t& priorities = reg(0xE000E400 + 4 * (number / 4));
    priorities = (priorities & ~(0xFFU << shift)) | static_cast<std::uint32_t>(priority) << shift;
    reg(0xE000E100 + 4 * (number / 32)) = 1U << number % 32;
}

/// An address as DMA needs it.
inline std::uint32_t bus_address(const volatile void* memory) noexcept {
    return reinterpret_cast<std::uintptr_t>(memory);
}

/// Finishes all accesses to memory, before DMA is told to use it.
inline void finish_accesses() noexcept { __asm__ volatile("dsb" ::: "memory"); }

/// The exception that made the firmware reset itself just now (2 is the NMI), or else 0.
unsigned fatal_exception() noexcept;

/// The deepest that the stack has been since reset.
std::size_t peak_stack_bytes() noexcept;

}  // namespace cpu
