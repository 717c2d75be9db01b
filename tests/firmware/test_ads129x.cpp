// The driver against the register-level model, which stands in for the board.

#include <algorithm>

#include "app/ads129x.hpp"
#include "boards/board.hpp"
#include "check.hpp"
#include "emulation/ads129x_model.hpp"

namespace {

using ads129x::Frame;
using ads129x::State;

constexpr std::uint8_t ads1298 = 0x92, ads1298r = 0xD2, ads1299 = 0x3E;

Ads129xModel chip;
std::uint8_t stuck_low_on_mosi = 0;
std::uint32_t unfed_us = 0;

ads129x::Setup start(std::uint8_t id, unsigned rate_hz = 2000, unsigned gain = 12) {
    chip = {};
    chip.power_on(id);
    return ads129x::start(rate_hz, gain);
}

Frame through_spi(const Frame& converted) {
    std::copy(converted.begin(), converted.end(), chip.next_frame().begin());
    Frame frame{};
    ads129x::read(frame);
    return frame;
}

ads129x::Sample decoded(const Frame& frame) {
    ads129x::Sample sample{};
    CHECK(ads129x::decode(frame, sample));
    return sample;
}

}  // namespace

void board::feed_watchdog() noexcept { unfed_us = 0; }

void board::delay_us(std::uint32_t duration_us) noexcept {
    unfed_us += duration_us;
    CHECK(duration_us <= 50000 && unfed_us < 500000);
    chip.elapse_us(duration_us);
}

void board::select_adc(bool selected) noexcept { chip.select(selected); }

void board::write_adc(std::uint8_t byte) noexcept {
    chip.exchange(static_cast<std::uint8_t>(byte & ~stuck_low_on_mosi));
}

void board::read_adc(myoarray::Span<std::uint8_t> bytes) noexcept {
    for (std::uint8_t& byte : bytes) {
        byte = chip.exchange(0);
    }
}

TEST(every_chip_converts_at_the_rate_and_scale_asked_for) {
    for (const std::uint8_t id : {ads1298, ads1298r, ads1299}) {
        for (const unsigned rate_hz : {1000U, 2000U, 4000U, 8000U}) {
            for (const unsigned gain : {1U, 2U, id == ads1299 ? 24U : 3U, 4U, 6U, 8U, 12U}) {
                const ads129x::Setup setup = start(id, rate_hz, gain);
                CHECK(setup.state == State::running && chip.converting());
                CHECK(chip.rate_hz() == rate_hz && chip.reserved_bits_kept());
                for (std::size_t channel = 0; channel < 8; ++channel) {
                    CHECK_NEAR(setup.uv_per_count * 8388607 / chip.full_scale_uv(channel), 1, 1e-6);
                    CHECK((chip.registers[5 + channel] & 0x87) == 0);  // powered, on its electrode
                }
                CHECK(chip.registers[0x0F] == 0xFF && chip.registers[0x17] == 2);  // lead-off
                CHECK(chip.registers[0x15] == (id == ads1299 ? 0x20 : 0));         // SRB1
            }
        }
    }
}

TEST(one_count_is_22_nanovolts_on_the_ads1299_at_gain_24) {
    CHECK_NEAR(start(ads1299, 2000, 24).uv_per_count, 0.02235, 1e-5);
}

TEST(a_chip_that_is_already_converting_is_set_up_again) {
    start(ads1299, 8000);
    CHECK(ads129x::start(1000, 12).state == State::running);
    CHECK(chip.converting() && chip.rate_hz() == 1000);
}

TEST(set_up_says_what_went_wrong) {
    CHECK(start(0).state == State::not_found);
    CHECK(start(0xFF).state == State::not_found);
    CHECK(start(0x90).state == State::not_found);  // an ADS1294 has four channels
    CHECK(start(ads1298, 2000, 24).state == State::unsupported);
    CHECK(start(ads1299, 2000, 3).state == State::unsupported);
    CHECK(start(ads1299, 2048).state == State::unsupported);
    CHECK(start(ads1298, 32000).state == State::unsupported);
    stuck_low_on_mosi = 0x80;
    CHECK(start(ads1299).state == State::not_accepted && !chip.converting());
    stuck_low_on_mosi = 0;
}

TEST(the_model_ignores_a_hasty_or_misplaced_write) {
    const auto write_config1 = [](std::uint32_t pause_us) {
        chip.elapse_us(2);
        chip.select(true);
        for (const int byte : {0x41, 0x00, 0x93}) {
            chip.exchange(static_cast<std::uint8_t>(byte));
            chip.elapse_us(pause_us);
        }
        return chip.registers[1] == 0x93;
    };
    start(ads1299, 1000);
    CHECK(!write_config1(2));
    chip.exchange(0x11);
    CHECK(!write_config1(1));
    CHECK(write_config1(2));
}

TEST(counts_are_sign_extended_and_the_two_end_codes_mean_clipping) {
    start(ads1299);
    const ads129x::Sample sample = decoded(through_spi(
        {0xC0, 0x00, 0x00, 0x00, 0x00, 0x01, 0xFF, 0xFF, 0xFF, 0x7F, 0xFF, 0xFF, 0x80, 0x00,
         0x00, 0x7F, 0xFF, 0xFE, 0x80, 0x00, 0x01, 0x12, 0x34, 0x56, 0x00, 0x80, 0x00}));
    const std::array<std::int32_t, 8> counts{1,       -1,       8388607, -8388608,
                                             8388606, -8388607, 1193046, 32768};
    CHECK(sample.counts == counts);
    CHECK(sample.clipped == 0b1100 && sample.lead_off == 0);
}

TEST(lead_off_flags_name_their_channels) {
    CHECK(decoded({0xC0, 0x10, 0x00}).lead_off == 0x01);
    CHECK(decoded({0xC8, 0x00, 0x00}).lead_off == 0x80);
    CHECK(decoded({0xC1, 0x80, 0x00}).lead_off == 0x18);
    CHECK(decoded({0xC0, 0x00, 0x10}).lead_off == 0xFF);  // the reference
    CHECK(decoded({0xC0, 0x00, 0x0F}).lead_off == 0);     // GPIO pins
}

TEST(a_status_word_that_slipped_by_up_to_a_byte_is_refused) {
    for (int bits = 1; bits <= 8; ++bits) {
        const unsigned early = 0xC000U << bits >> 8;
        const unsigned late_after_zeros = 0xC0U >> bits;
        const unsigned late_after_ones = 0xFFC0U >> bits;
        for (const unsigned first_byte : {early, late_after_zeros, late_after_ones}) {
            ads129x::Sample sample{};
            CHECK(!ads129x::decode({static_cast<std::uint8_t>(first_byte)}, sample));
        }
    }
}
