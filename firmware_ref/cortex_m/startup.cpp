// The vector table, and all that runs before the program.

#include <array>
#include <cstdint>

#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"

using Handler = void (*)();

// Defined by the linker script.
extern "C" std::uint32_t image_stack[], image_stack_end[], image_data[], image_data_end[],
    image_data_source[], image_bss[], image_bss_end[];
extern "C" Handler image_constructors[], image_constructors_end[];

namespace {

constexpr std::uint32_t stack_paint = 0xC5ACCE55;
constexpr unsigned system_vectors = 16;
constexpr unsigned most_interrupts = 240;

/// Faults and the watchdog's warning end here: start afresh.
[[noreturn]] void on_fault() {
    cpu::reg(0xE000ED0C) = 0x05FA0004;  // AIRCR: request a system reset
    for (;;) {
        cpu::wait_for_interrupt();
    }
}

void on_interrupt() {
    std::uint32_t vector = 0;
    __asm__ volatile("mrs %0, ipsr" : "=r"(vector));
    board::on_interrupt(vector - system_vectors);
}

}  // namespace

extern "C" [[noreturn]] void on_reset() {
    cpu::reg(0xE000ED88) = 0xFU << 20;  // CPACR: switch the FPU on
    __asm__ volatile("dsb\n isb" ::: "memory");

    std::uint32_t* stack_pointer = nullptr;
    __asm__ volatile("mov %0, sp" : "=r"(stack_pointer));
    for (volatile std::uint32_t* word = image_stack; word != stack_pointer; ++word) {
        *word = stack_paint;
    }
    const std::uint32_t* source = image_data_source;
    for (std::uint32_t* word = image_data; word != image_data_end; ++word) {
        *word = *source++;
    }
    for (std::uint32_t* word = image_bss; word != image_bss_end; ++word) {
        *word = 0;
    }
    for (const Handler* construct = image_constructors; construct != image_constructors_end;
         ++construct) {
        (*construct)();
    }
    app::run();
}

std::size_t cpu::peak_stack_bytes() noexcept {
    const volatile std::uint32_t* word = image_stack;
    while (*word == stack_paint) {
        ++word;
    }
    return sizeof(*word) * static_cast<std::size_t>(image_stack_end - word);
}

namespace {

struct VectorTable {
    const std::uint32_t* initial_stack = image_stack_end;
    std::array<Handler, system_vectors + most_interrupts - 1> handlers{on_reset};

    constexpr VectorTable() noexcept {
        for (unsigned vector = 2; vector <= handlers.size(); ++vector) {
            handlers[vector - 1] = vector < system_vectors ? on_fault : on_interrupt;
        }
    }
};

[[gnu::section(".vectors"), gnu::used]] constexpr VectorTable vector_table;

}  // namespace
