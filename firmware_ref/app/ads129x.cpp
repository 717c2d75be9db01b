#include "app/ads129x.hpp"

#include <cstring>
#include <initializer_list>

#include "boards/board.hpp"

namespace ads129x {
namespace {

enum Opcode : std::uint8_t {
    reset = 0x06,
    start_conversions = 0x08,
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
    loff_sensp = 0x0F,
    loff_sensn = 0x10,
    misc1 = 0x15,  // PACE on the ADS1298
    config4 = 0x17,
};

struct Chip {
    float reference_uv;
    unsigned fastest_hz;            ///< At rate code 0; each further code halves it.
    std::array<unsigned, 7> gains;  ///< By code.
    std::uint8_t config1, config2, config3, loff, loff_sensn, misc1;
};

// Both: internal reference, bias electrode driven to mid-supply, lead-off by a 6 nA direct current.
// ADS1298: high resolution; the negative inputs are wired together, and the first is watched.
// ADS1299: the negative inputs are switched to SRB1.
constexpr Chip ads1298{2.4e6F, 32000, {6, 1, 2, 3, 4, 8, 12}, 0x80, 0x00, 0xCC, 0x03, 0x01, 0x00};
constexpr Chip ads1299{4.5e6F, 16000, {1, 2, 4, 6, 8, 12, 24}, 0x90, 0xC0, 0xEC, 0x00, 0x00, 0x20};

constexpr std::uint8_t lead_off_comparators = 0x02;
constexpr std::int32_t highest_count = 0x7FFFFF;
constexpr std::uint32_t decode_us = 3;  // four periods of the ADC's clock, rounded up
constexpr std::uint32_t reset_us = 12;  // eighteen

/// Long enough for the power-on reset, and for the reference to settle.
void wait_150_ms() noexcept {
    for (int i = 0; i < 3; ++i) {
        board::feed_watchdog();
        board::delay_us(50000);
    }
}

void transact(std::initializer_list<int> bytes, std::uint8_t* reply = nullptr) noexcept {
    board::select_adc(true);
    for (const int byte : bytes) {
        board::write_adc(static_cast<std::uint8_t>(byte));
        board::delay_us(decode_us);
    }
    if (reply != nullptr) {
        board::read_adc({reply, 1});
        board::delay_us(decode_us);
    }
    board::select_adc(false);
    board::delay_us(decode_us);
}

std::uint8_t get(int address) noexcept {
    std::uint8_t value = 0;
    transact({read_register | address, 0}, &value);
    return value;
}

/// True if the register reads back as written.
bool set(int address, int value) noexcept {
    transact({write_register | address, 0, value});
    const int status_bits = address == config3 ? 0x01 : 0;
    return (get(address) & ~status_bits) == value;
}

const Chip* identify() noexcept {
    const int code = get(id);
    if (code == 0x92 || code == 0xD2) {
        return &ads1298;
    }
    return (code & 0x1F) == 0x1E ? &ads1299 : nullptr;  // the top bits are its revision
}

bool configure(const Chip& chip, int rate_code, int gain_code) noexcept {
    bool accepted = set(config3, chip.config3) && set(config1, chip.config1 | rate_code) &&
                    set(config2, chip.config2) && set(loff, chip.loff) && set(loff_sensp, 0xFF) &&
                    set(loff_sensn, chip.loff_sensn) && set(misc1, chip.misc1) &&
                    set(config4, lead_off_comparators);
    for (int channel = 0; channel < static_cast<int>(channels); ++channel) {
        accepted = accepted && set(ch1set + channel, gain_code << 4);
    }
    return accepted;
}

}  // namespace

Setup start(unsigned rate_hz, unsigned gain) noexcept {
    wait_150_ms();
    transact({stop_reading});
    transact({reset});
    board::delay_us(reset_us);
    transact({stop_reading});  // the chip wakes in a mode that ignores register commands
    const Chip* chip = identify();
    if (chip == nullptr) {
        return {State::not_found};
    }
    int rate_code = -1;
    int gain_code = -1;
    for (int code = 0; code < 7; ++code) {
        rate_code = chip->fastest_hz >> code == rate_hz ? code : rate_code;
        gain_code = chip->gains[static_cast<std::size_t>(code)] == gain ? code : gain_code;
    }
    // Frames shrink to 16 bits a channel at the top rate of the ADS1298.
    if (rate_code < 0 || gain_code < 0 || rate_hz > 16000) {
        return {State::unsupported};
    }
    if (!configure(*chip, rate_code, gain_code)) {
        return {State::not_accepted};
    }
    wait_150_ms();
    transact({start_conversions});
    transact({read_continuously});
    return {State::running, chip->reference_uv / static_cast<float>(gain) / highest_count};
}

void read(Frame& frame) noexcept {
    board::select_adc(true);
    board::read_adc(frame);
    board::delay_us(decode_us);
    board::select_adc(false);
}

bool decode(const Frame& frame, Sample& sample) noexcept {
    if (frame[0] >> 4 != 0b1100) {
        return false;
    }
    const auto positive_off = static_cast<std::uint8_t>(frame[0] << 4 | frame[1] >> 4);
    const auto negative_off = static_cast<std::uint8_t>(frame[1] << 4 | frame[2] >> 4);
    sample.lead_off = negative_off != 0 ? std::uint8_t{0xFF} : positive_off;
    unsigned clipped = 0;
    for (std::size_t channel = 0; channel < channels; ++channel) {
        // One load, from the byte before; the shift back extends the sign.
        std::uint32_t word = 0;
        std::memcpy(&word, &frame[2 + 3 * channel], sizeof word);
        const std::int32_t count = static_cast<std::int32_t>(__builtin_bswap32(word) << 8) >> 8;
        sample.counts[channel] = count;
        if (count >= highest_count || count < -highest_count) {
            clipped |= 1U << channel;
        }
    }
    sample.clipped = static_cast<std::uint8_t>(clipped);
    return true;
}

}  // namespace ads129x
