// An STM32F405 as its registers show it, wired to ADC models as docs/firmware.md says, to run the
// whole firmware on the host. It shares no constant with the board's file. Standard input is what
// the host sends, and standard output what it receives. Channel c of conversion n reads 64 n + c.

#include <algorithm>
#include <bitset>
#include <cmath>

#include "app/settings.hpp"
#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"
#include "dma.hpp"
#include "emulation/ads129x_model.hpp"
#include "rcc.hpp"

namespace fake {
namespace {

constexpr Word port_a = 0x40020000, port_b = 0x40020400, port_c = 0x40020800;
constexpr Word tim2 = 0x40000000, iwdg = 0x40003000, usart = 0x40011000, spi = 0x40013000;
constexpr double never = 1e9;

Rcc rcc;
Dma dma;
Ads129xCascade<settings::adcs> adcs;
std::bitset<82> enabled;
bool held = false, in_handler = false, spi_received = false, started = false;
std::uint8_t spi_shifting = 0;
double adcs_at_s = 0, last_bit_s = 0, timer_from_s = 0;
Word conversions = 0, counter_reads = 0;

const double end_s = option("FAKE_SECONDS", 3), stall_s = option("FAKE_STALL_S");
const double counter_at_start = 4294967296.0 - 2.5 * 84e6;  // it wraps in mid-run
const double adc_clock_error = option("FAKE_ADC_CLOCK_ERROR");
const bool start_cut = option("FAKE_START_CUT") != 0;
const double stall_at_s = option("FAKE_STALL_AT_S", never);

enum Event { edge, spi_byte, byte_out, byte_in, compare, watchdog, glitch, events };
double due_s[events] = {
    never, never, never, option("FAKE_HOST_AT_S"), never, never, option("FAKE_GLITCH_AT_S", never)};

bool has_function(unsigned pin, Word function) {
    return field(port_a, 2 * pin, 2) == 2 && !field(port_a + 4, pin) &&
           field(port_a + 0x20 + pin / 8 * 4, pin % 8 * 4, 4) == function;
}

/// The board pulls a pin low that is not driven.
bool is_high(Word port, unsigned pin) {
    return field(port, 2 * pin, 2) == 1 && !field(port + 4, pin) && field(port + 0x14, pin);
}

void update_adcs() {
    const auto whole_us = static_cast<Word>((now_s - adcs_at_s) * 1e6);
    adcs.elapse_us(whole_us);
    adcs_at_s += whole_us * 1e-6;
}

double period_s() { return 1 / (adcs[0].rate_hz() * (1 + adc_clock_error)); }

void follow_pins() {
    update_adcs();
    for (unsigned adc = 0; adc < adcs.size(); ++adc) {
        adcs[adc].set_pwdn_pin(is_high(port_b, 12));
        adcs[adc].set_reset_pin(is_high(port_b, 13));
        adcs[adc].set_start_pin(is_high(port_b, 14) && !start_cut);
        if (adcs[adc].selected() == is_high(port_c, adc)) {
            require(
                !adcs[adc].selected() || (due_s[spi_byte] == never && now_s - last_bit_s > 1.96e-6),
                "chip select rises within four clock periods of the last bit");
            adcs[adc].select(!is_high(port_c, adc));
        }
        require(now_s > 0.04 || !(is_high(port_c, adc) || is_high(port_b, 12)),
                "a pin of the ADC is high before its supplies are steady");
    }
    if (started != adcs[0].converting()) {
        started = !started;
        due_s[edge] = started ? now_s + 4 * period_s() : never;
        conversions = 0;
    }
}

Word counter() {
    const double rate_hz = field(tim2, 0) ? rcc.timer_hz / (registers[tim2 + 0x28] + 1) : 0;
    return static_cast<Word>(std::fmod((now_s - timer_from_s) * rate_hz + counter_at_start,
                                       registers[tim2 + 0x2C] + 1.0));
}

void falling_edge() {
    if (has_function(0, 1) && field(tim2 + 0x18, 0, 4) == 1 && field(tim2 + 0x20, 0, 4) == 3) {
        registers[tim2 + 0x34] = counter();
        registers[tim2 + 0x10] |= 2;
    }
}

void convert() {
    for (std::size_t adc = 0; adc < adcs.size(); ++adc) {
        for (std::size_t byte = 0; byte < 27; ++byte) {
            const std::size_t word =
                byte < 3 ? 0xC00000 : 64 * conversions + 8 * adc + byte / 3 - 1;
            adcs[adc].electrodes()[byte] = static_cast<std::uint8_t>(word >> (16 - byte % 3 * 8));
        }
        adcs[adc].convert();
    }
    ++conversions;
    falling_edge();
}

void shift_out(std::uint8_t byte) {
    require((registers[spi] & ~0x38U) == 0x345, "SPI is not an enabled master in mode 1");
    require(has_function(5, 5) && has_function(6, 5) && has_function(7, 5), "SPI has no pins");
    require(due_s[spi_byte] == never && !spi_received, "SPI overruns");
    const auto selected = [](const Ads129xModel& adc) { return adc.selected(); };
    require(std::count_if(adcs.begin(), adcs.end(), selected) == 1, "not one ADC is selected");
    const double clock_hz = rcc.apb2_hz / (2 << field(spi, 3, 3));
    require(clock_hz <= 15e6, "SCLK is too fast for the ADC");
    spi_shifting = byte;
    due_s[spi_byte] = now_s + 8 / clock_hz;
}

double byte_s() { return 10.0 * registers[usart + 8] / rcc.apb2_hz; }

/// What the other end makes of a byte: it bears a rate that is 3.3 % off.
int over_the_line(int byte) {
    return std::fabs(byte_s() * settings::baud / 10 - 1) < 0.033 ? byte : 0xFF;
}

bool usart_does(unsigned enable_bit, unsigned dma_bit, unsigned pin) {
    return (registers[usart + 0xC] & 0xB400) == 0x2000 && field(usart + 0xC, enable_bit) &&
           field(usart + 0x14, dma_bit) && has_function(pin, 7);
}

void serve_requests() {
    if (due_s[spi_byte] == never && field(spi + 4, 1)) {
        if (const auto* byte = dma.serve(Dma::spi1_tx)) {
            shift_out(*byte);
        }
    }
    if (due_s[byte_out] == never && usart_does(3, 7, 9)) {
        if (const auto* byte = dma.serve(Dma::usart1_tx)) {
            std::putchar(over_the_line(*byte));
            due_s[byte_out] = now_s + byte_s();
        }
    }
}

void happen(Event event) {
    due_s[event] = never;
    update_adcs();
    require(event != watchdog, "the watchdog resets the chip");
    if (event == edge) {
        due_s[edge] = now_s + period_s();
        convert();
    } else if (event == glitch) {
        falling_edge();
    } else if (event == compare) {
        registers[tim2 + 0x10] |= 4;
    } else if (event == spi_byte) {
        last_bit_s = now_s;
        const std::uint8_t byte = adcs.exchange(spi_shifting);
        auto* place = field(spi + 4, 0) ? dma.serve(Dma::spi1_rx) : nullptr;
        spi_received = place == nullptr;
        registers[spi + 0xC] = byte;
        if (place != nullptr) {
            *place = byte;
        }
    } else if (const int byte = event == byte_in ? std::getchar() : EOF; byte != EOF) {
        due_s[byte_in] = now_s + 10.0 / settings::baud;
        if (auto* place = usart_does(2, 6, 10) ? dma.serve(Dma::usart1_rx) : nullptr) {
            *place = static_cast<std::uint8_t>(over_the_line(byte));
        }
    }
    serve_requests();
}

double* next_event() { return std::min_element(due_s, due_s + events); }

void run_until(double time_s) {
    for (double* next = nullptr; *(next = next_event()) <= time_s;) {
        now_s = std::max(now_s, *next);
        happen(static_cast<Event>(next - due_s));
    }
    now_s = time_s;
    if (now_s > end_s) {
        require(registers[Rcc::csr] == 0, "the flags of the last reset are still set");
        std::exit(0);
    }
}

/// The number of an interrupt, or 0.
unsigned pending() {
    return enabled[28] && (registers[tim2 + 0x10] & registers[tim2 + 0xC]) != 0 ? 28
           : enabled[56] && Dma::interrupts(0)                                  ? 56
           : enabled[70] && Dma::interrupts(7)                                  ? 70
                                                                                : 0;
}

void pass(double duration_s) {
    run_until(now_s + duration_s);
    if (now_s > stall_at_s && now_s < stall_at_s + stall_s) {
        run_until(stall_at_s + stall_s);  // as while flash is erased
    }
    for (unsigned number = 0; !held && !in_handler && (number = pending()) != 0;) {
        in_handler = true;
        board::on_interrupt(number);
        in_handler = false;
    }
}

struct Peripheral {
    Word base, enables, bit;  ///< Its bit for a reset lies 0x20 before that for its clock.
};
constexpr Peripheral peripherals[] = {{port_a, 0x40023830, 0}, {port_b, 0x40023830, 1},
                                      {port_c, 0x40023830, 2}, {Dma::base, 0x40023830, 22},
                                      {tim2, 0x40023840, 0},   {usart, 0x40023844, 4},
                                      {spi, 0x40023844, 12}};

Word block_of(Word address) {
    const Word block = address & ~0x3FFU;
    bool usable = block == Rcc::cr || block == Rcc::flash_acr || block == iwdg;
    for (const auto& [base, enables, bit] : peripherals) {
        usable = usable || (block == base && field(enables, bit) && !field(enables - 0x20, bit));
    }
    require(usable, "a peripheral is used that is unknown, has no clock, or is held in reset");
    return block;
}

Word read(Word address) {
    // A long wait reads the counter again and again, and is hurried along.
    counter_reads = address == tim2 + 0x24 ? counter_reads + 1 : 0;
    pass(counter_reads > 64 ? 20e-6 : block_of(address) == Rcc::cr ? 0.5e-6 : 0.25e-6);
    if (address == spi + 0xC) {
        spi_received = false;
    } else if (address == tim2 + 0x34) {
        registers[tim2 + 0x10] &= ~2U;
    }
    return address == Rcc::cr       ? rcc.read_cr()
           : address == tim2 + 0x24 ? counter()
           : address == spi + 8     ? 2U | spi_received
                                    : registers[address];
}

void write_watchdog(Word address, Word value) {
    require(address == iwdg || registers[iwdg] == 0x5555, "the watchdog is locked");
    registers[address] = value;
    if (value == 0xCCCC || (value == 0xAAAA && due_s[watchdog] != never)) {
        due_s[watchdog] = now_s + (4 << field(iwdg + 4, 0, 3)) * registers[iwdg + 8] / 47e3;
    }
}

void write(Word address, Word value) {
    pass(0.05e-6);
    const Word block = block_of(address);
    if (block == Rcc::cr || block == Rcc::flash_acr) {
        rcc.write(address, value);
        for (const auto& [base, enables, bit] : peripherals) {
            for (Word offset = 0; field(enables - 0x20, bit) && offset < 0x100; offset += 4) {
                registers[base + offset] = 0;
            }
        }
    } else if (block == Dma::base) {
        dma.write(address, value);
    } else if (block == iwdg) {
        write_watchdog(address, value);
    } else if (address == spi + 0xC) {
        shift_out(static_cast<std::uint8_t>(value));
    } else if (address == tim2 + 0x10) {
        registers[address] &= value;
    } else if (block >= port_a && block <= port_c) {
        Word& out = registers[block + 0x14];
        out = address == block + 0x18 ? (out & ~(value >> 16)) | (value & 0xFFFF) : out;
        registers[address] = value;
        follow_pins();
    } else {
        require(address != usart + 4, "the UART is fed without DMA");
        timer_from_s = address == tim2 ? now_s : timer_from_s;
        due_s[compare] =
            address == tim2 + 0x38 ? now_s + (value - counter()) / rcc.timer_hz : due_s[compare];
        registers[address] = value;
    }
    serve_requests();
}

/// 96 MHz from the PLL, DMA running on the UART, and pins with other jobs.
void leave_as_a_bootloader_might() {
    registers[Rcc::cr] |= 1U << 24;
    registers[Rcc::cfgr] = 0xA | 5U << 10 | 4U << 13;
    registers[Rcc::flash_acr] = 3;
    registers[Dma::cr(2)] = 4U << 25 | 0x501;
    registers[usart + 0xC] = 0xB40C;
    registers[tim2 + 0x28] = 95;
    for (const Word port : {port_a, port_b, port_c}) {
        for (const Word offset : {0x00, 0x04, 0x20, 0x24}) {
            registers[port + offset] = 0xFFFFFFFF;
        }
    }
}

}  // namespace
}  // namespace fake

using namespace fake;

cpu::Register::operator std::uint32_t() const noexcept { return read(static_cast<Word>(address)); }

void cpu::Register::operator=(std::uint32_t value) const noexcept {
    write(static_cast<Word>(address), value);
}

cpu::InterruptsHeld::InterruptsHeld() noexcept {
    require(!held, "interrupts are held twice");
    held = true;
}

cpu::InterruptsHeld::~InterruptsHeld() {
    held = false;
    pass(0);
}

void cpu::wait_for_interrupt() noexcept {
    while (pending() == 0) {
        run_until(std::min(*next_event(), end_s + 1));
    }
}

void cpu::enable_interrupt(unsigned number, Priority /*priority*/) noexcept {
    enabled[number] = true;
}

std::uint32_t cpu::bus_address(const volatile void* memory) noexcept {
    const auto address = static_cast<Word>(reinterpret_cast<std::uintptr_t>(memory));
    dma.memory[address] = static_cast<volatile std::uint8_t*>(const_cast<void*>(memory));
    return address;
}

unsigned cpu::fatal_exception() noexcept { return static_cast<unsigned>(option("FAKE_EXCEPTION")); }

int main() {
    registers[Rcc::csr] = static_cast<Word>(option("FAKE_RESET_FLAGS", 0x0E)) << 24;
    if (option("FAKE_BOOTLOADER") != 0) {
        leave_as_a_bootloader_might();
    }
    for (std::size_t adc = 0; adc < adcs.size() && adc < option("FAKE_ADCS", 8); ++adc) {
        adcs[adc].id = static_cast<std::uint8_t>(option("FAKE_ID", 0x3E));
        adcs[adc].vcap1_us = static_cast<Word>(1e6 * option("FAKE_VCAP1_S", 0.9));
    }
    adcs.back().dead_channels = static_cast<std::uint8_t>(option("FAKE_DEAD"));
    adcs.back().noisy_channels = static_cast<std::uint8_t>(option("FAKE_NOISY"));
    app::run();
}
