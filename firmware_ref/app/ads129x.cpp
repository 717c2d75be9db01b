#include "app/ads129x.hpp"

#include <algorithm>
#include <initializer_list>

#include "boards/board.hpp"

namespace ads129x {
namespace {

using board::AdcPin;

enum Opcode : std::uint8_t {
    reset_chip = 0x06,
    read_continuously = 0x10,
    stop_reading = 0x11,
    read_register = 0x20,
    write_register = 0x40,
};

enum Address : std::uint8_t {
    id = 0x00,
    config1 = 0x01,
    config2 = 0x02,
    config3 = 0x03,
    loff = 0x04,
    ch1set = 0x05,
    bias_sensp = 0x0D,  // RLD_SENSP on the ADS1298
    bias_sensn = 0x0E,
    loff_sensp = 0x0F,
    loff_sensn = 0x10,
    config4 = 0x17,
};

struct Traits {
    float reference_uv;
    unsigned fastest_hz;            ///< At rate code 0; each further code halves it.
    std::array<unsigned, 7> gains;  ///< By code.
    std::uint8_t config1, config2, config3, loff;
};

// Both: no daisy chain, internal reference, lead-off by a 6 nA direct current. The ADS1298 is in
// high resolution. The ADS1299's SRB1 stays open: it would cut off the reference's test current.
constexpr Traits ads1298{2.4e6F, 32000, {6, 1, 2, 3, 4, 8, 12}, 0xC0, 0x00, 0xC0, 0x03};
constexpr Traits ads1299{4.5e6F, 16000, {1, 2, 4, 6, 8, 12, 24}, 0xD0, 0xC0, 0xE0, 0x00};

constexpr int clock_output = 0x20;          // CONFIG1; without effect while CLKSEL is low
constexpr int fast_test_signal = 0x11;      // CONFIG2: internal, with a period of 2^20 clocks
constexpr int bias_at_mid_supply = 0x0C;    // CONFIG3
constexpr int lead_off_comparators = 0x02;  // CONFIG4
constexpr int channel_off = 0x81;           // CHnSET: powered down and shorted

constexpr std::uint32_t decode_us = 3;     // four periods of the ADC's clock, rounded up
constexpr std::uint32_t reset_us = 12;     // eighteen
constexpr std::uint32_t supplies_ms = 50;  // for the analogue regulators, if they lag the digital
constexpr std::uint32_t settle_ms = 150;   // for the reference, and for 2^18 clocks after power-on
constexpr std::uint32_t stop_ms = 5;  // a conversion that has begun ends: four periods at 1 kHz

const Traits& traits(Chip chip) noexcept { return chip == Chip::ads1299 ? ads1299 : ads1298; }

void wait_ms(std::uint32_t duration_ms) noexcept {
    for (; duration_ms > 0; --duration_ms) {
        board::feed_watchdog();
        board::delay_us(1000);
    }
}

/// Returns the answer to the last byte.
std::uint8_t transact(std::size_t adc, std::initializer_list<int> bytes) noexcept {
    std::uint8_t reply = 0;
    board::select_adc(adc, true);
    for (const int byte : bytes) {
        reply = board::exchange(static_cast<std::uint8_t>(byte));
        board::delay_us(decode_us);
    }
    board::select_adc(adc, false);
    board::delay_us(decode_us);
    return reply;
}

int get(std::size_t adc, int address) noexcept {
    return transact(adc, {read_register | address, 0, 0});
}

/// True if the register reads back as written.
bool set(std::size_t adc, int address, int value) noexcept {
    transact(adc, {write_register | address, 0, value});
    const int status_bits = address == config3 ? 0x01 : 0;
    return (get(adc, address) & ~status_bits) == value;
}

Chip reset_and_identify(std::size_t adc) noexcept {
    transact(adc, {stop_reading});
    transact(adc, {reset_chip});
    board::delay_us(reset_us);
    transact(adc, {stop_reading});  // the chip wakes in a mode that ignores register commands
    const int code = get(adc, id);
    if (code == 0x92 || code == 0xD2) {
        return Chip::ads1298;
    }
    return (code & 0x1F) == 0x1E ? Chip::ads1299 : Chip::none;  // the top bits are its revision
}

/// The index of `gain`, or 7, which is no code.
int code_of_gain(Chip chip, unsigned gain) noexcept {
    const auto& gains = traits(chip).gains;
    return static_cast<int>(std::find(gains.begin(), gains.end(), gain) - gains.begin());
}

}  // namespace

void Cascade::power_up(std::uint32_t wait_for_ms) const noexcept {
    wait_ms(supplies_ms);
    for (std::size_t adc = 0; adc < adcs(); ++adc) {
        board::select_adc(adc, false);
    }
    board::set_adc_pin(AdcPin::pwdn, true);
    board::set_adc_pin(AdcPin::reset, true);
    wait_ms(std::max(wait_for_ms, settle_ms));
}

State Cascade::reset() noexcept {
    board::set_adc_pin(AdcPin::start, false);
    for (const bool high : {false, true}) {
        board::set_adc_pin(AdcPin::reset, high);
        board::delay_us(reset_us);
    }
    chip_ = reset_and_identify(0);
    found_ = chip_ == Chip::none ? 0 : 1;
    if (found_ == 1 && adcs() > 1) {
        if (!set(0, config1, traits(chip_).config1 | clock_output | 4)) {
            return State::not_accepted;
        }
        wait_ms(settle_ms);  // the others' power-on reset may only now have its clock
        while (found_ < adcs() && reset_and_identify(found_) == chip_) {
            ++found_;
        }
    }
    bool accepted = true;
    for (std::size_t adc = 0; adc < found_; ++adc) {
        // One bias amplifier drives the body.
        const int bias = adc == 0 ? bias_at_mid_supply : 0;
        accepted = accepted && set(adc, config3, traits(chip_).config3 | bias);
    }
    wait_ms(settle_ms);
    if (found_ < adcs()) {
        return found_ == 0 ? State::not_found : State::incomplete;
    }
    return accepted ? State::running : State::not_accepted;
}

bool Cascade::configure(std::size_t adc, int rate_code, int gain_code, Input input) const noexcept {
    const Traits& chip = traits(chip_);
    const std::size_t wired = std::min(channels_ - adc * channels_per_adc, channels_per_adc);
    const int watched = input == Input::electrodes ? (1 << wired) - 1 : 0;
    const int sensed = adc == 0 ? watched & bias_sense_ : 0;
    const int clock = adc == 0 && adcs() > 1 ? clock_output : 0;
    const int test = input == Input::test_signal ? fast_test_signal : 0;
    bool accepted = set(adc, config1, chip.config1 | clock | rate_code) &&
                    set(adc, config2, chip.config2 | test) && set(adc, loff, chip.loff) &&
                    set(adc, bias_sensp, sensed) && set(adc, bias_sensn, sensed) &&
                    set(adc, loff_sensp, watched) &&
                    set(adc, loff_sensn, adc == 0 ? watched & 1 : 0) &&
                    set(adc, config4, lead_off_comparators);
    for (std::size_t channel = 0; channel < channels_per_adc; ++channel) {
        const int value = channel < wired ? gain_code << 4 | static_cast<int>(input) : channel_off;
        accepted = accepted && set(adc, ch1set + static_cast<int>(channel), value);
    }
    return accepted;
}

State Cascade::start(unsigned rate_hz, unsigned gain, Input input) const noexcept {
    if (rate_hz != nearest_rate_hz(static_cast<float>(rate_hz)) || !offers_gain(gain)) {
        return State::unsupported;
    }
    const int rate_code = __builtin_ctz(traits(chip_).fastest_hz / rate_hz);
    for (std::size_t adc = 0; adc < adcs(); ++adc) {
        if (!configure(adc, rate_code, code_of_gain(chip_, gain), input)) {
            return State::not_accepted;
        }
        transact(adc, {read_continuously});
    }
    board::set_adc_pin(AdcPin::start, true);
    return State::running;
}

void Cascade::stop() const noexcept {
    board::set_adc_pin(AdcPin::start, false);
    wait_ms(stop_ms);
    for (std::size_t adc = 0; adc < adcs(); ++adc) {
        transact(adc, {stop_reading});
    }
}

bool Cascade::offers_gain(unsigned gain) const noexcept { return code_of_gain(chip_, gain) < 7; }

float Cascade::uv_per_count(unsigned gain) const noexcept {
    return traits(chip_).reference_uv / static_cast<float>(gain) / Frame::highest_count;
}

float Cascade::test_amplitude_uv() const noexcept { return traits(chip_).reference_uv / 2400; }

}  // namespace ads129x
