// The vector table, and all that runs before the program.

#include <array>
#include <cstdint>

#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"

using Handler = void (*)();

// Defined by the linker script.
extern "C" std::uint32_t image_stack[], image_stack_end[], image_data[], image_data_end[],
    image_data_source[], image_bss[], image_bss_end[], image_vectors[];
extern "C" volatile std::uint32_t image_last_words[];
extern "C" Handler image_constructors[], image_constructors_end[];

namespace {

constexpr std::uint32_t stack_paint = 0xC5ACCE55;
constexpr unsigned system_vectors = 16;
constexpr unsigned most_interrupts = 240;

unsigned exception_before_reset = 0;

std::uint32_t active_vector() {
    std::uint32_t vector = 0;
    __asm__ volatile("mrs %0, ipsr" : "=r"(vector));
    return vector;
}

/// Faults and the NMI end here: leave word of it, and start afresh.
[[noreturn]] void on_fault() {
    image_last_words[0] = active_vector();
    image_last_words[1] = ~active_vector();  // which RAM is unlikely to hold by chance
    cpu::finish_accesses();
    cpu::reg(0xE000ED0C) = 0x05FA0004;  // AIRCR: request a system reset
    for (;;) {
        cpu::wait_for_interrupt();
    }
}

void on_interrupt() { board::on_interrupt(active_vector() - system_vectors); }

/// A bootloader may leave its own vector table in force, and its interrupts running.
void take_over_interrupts() {
    cpu::reg(0xE000ED08) = cpu::bus_address(image_vectors);  // VTOR
    cpu::reg(0xE000E010) = 0;                                // SysTick: stop
    cpu::reg(0xE000ED04) = 1U << 25 | 1U << 27;              // ICSR: no SysTick or PendSV pending
    for (std::uintptr_t word = 0; word < 8; ++word) {
        cpu::reg(0xE000E180 + 4 * word) = ~0U;  // NVIC: none enabled
        cpu::reg(0xE000E280 + 4 * word) = ~0U;  // and none pending
    }
}

}  // namespace

extern "C" [[noreturn, gnu::used]] void start_program() {
    take_over_interrupts();
    cpu::reg(0xE000ED88) = 0xFU << 20;  // CPACR: switch the FPU on
    __asm__ volatile("dsb\n isb\n cpsie i" ::: "memory");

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
    exception_before_reset = image_last_words[0] == ~image_last_words[1] ? image_last_words[0] : 0;
    image_last_words[0] = 0;
    image_last_words[1] = 0;
    for (const Handler* construct = image_constructors; construct != image_constructors_end;
         ++construct) {
        (*construct)();
    }
    app::run();
}

/// Moves to this image's own stack, wherever a bootloader had its.
extern "C" [[gnu::naked]] void on_reset() {
    __asm__ volatile(
        "cpsid i\n movs r0, #0\n msr control, r0\n msr basepri, r0\n isb\n"
        "ldr r0, =image_stack_end\n mov sp, r0\n b start_program");
}

unsigned cpu::fatal_exception() noexcept { return exception_before_reset; }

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
