// The driver against the register-level model, which stands in for the board.

#include <algorithm>

#include "app/ads129x.hpp"
#include "boards/board.hpp"
#include "check.hpp"
#include "emulation/ads129x_model.hpp"

namespace {

using ads129x::Cascade;
using ads129x::Frame;
using ads129x::Input;
using ads129x::State;

constexpr std::uint8_t ads1298 = 0x92, ads1298r = 0xD2, ads1299 = 0x3E;

Ads129xCascade<3> chips;
Ads129xModel& chip = chips[0];
Cascade driver{8, 0xFF};
std::uint8_t stuck_low_on_mosi = 0;
std::uint32_t unfed_us = 0;

struct Board {
    std::array<std::uint8_t, 3> ids;
    std::size_t channels = 8;
    std::uint8_t bias_sense = 0xFF;
    std::uint32_t power_up_ms = 1000;
};

State start(const Board& board, unsigned rate_hz = 2000, unsigned gain = 12) {
    chips = {};
    for (std::size_t adc = 0; adc < chips.size(); ++adc) {
        chips[adc].id = board.ids[adc];
    }
    driver = {board.channels, board.bias_sense};
    driver.power_up(board.power_up_ms);
    const State state = driver.reset();
    return state == State::running ? driver.start(rate_hz, gain, Input::electrodes) : state;
}

Frame converted(const Frame& electrodes) {
    std::copy(electrodes.bytes.begin(), electrodes.bytes.end(), chip.electrodes().begin());
    chip.convert();
    Frame frame{};
    chip.select(true);
    for (std::uint8_t& byte : frame.bytes) {
        byte = chip.exchange(0);
    }
    chip.select(false);
    return frame;
}

}  // namespace

void board::feed_watchdog() noexcept { unfed_us = 0; }

void board::delay_us(std::uint32_t duration_us) noexcept {
    unfed_us += duration_us;
    CHECK(duration_us <= 50000 && unfed_us < 500000);
    chips.elapse_us(duration_us);
}

void board::set_adc_pin(AdcPin pin, bool high) noexcept {
    for (Ads129xModel& each : chips) {
        pin == AdcPin::pwdn    ? each.set_pwdn_pin(high)
        : pin == AdcPin::reset ? each.set_reset_pin(high)
                               : each.set_start_pin(high);
    }
}

void board::select_adc(std::size_t adc, bool selected) noexcept { chips.at(adc).select(selected); }

std::uint8_t board::exchange(std::uint8_t byte) noexcept {
    return chips.exchange(static_cast<std::uint8_t>(byte & ~stuck_low_on_mosi));
}

TEST(every_chip_converts_at_the_rate_and_scale_asked_for) {
    for (const std::uint8_t id : {ads1298, ads1298r, ads1299}) {
        start({{id}});
        for (const unsigned rate_hz : ads129x::rates_hz) {
            for (const unsigned gain : {1U, 2U, id == ads1299 ? 24U : 3U, 4U, 6U, 8U, 12U}) {
                driver.stop();
                CHECK(!chip.converting());
                CHECK(driver.start(rate_hz, gain, Input::electrodes) == State::running);
                CHECK(chip.converting() && chip.rate_hz() == rate_hz && chip.reserved_bits_kept());
                for (std::size_t channel = 0; channel < 8; ++channel) {
                    const float full_scale_uv = driver.uv_per_count(gain) * 8388607;
                    CHECK_NEAR(full_scale_uv / chip.full_scale_uv(channel), 1, 1e-6);
                    CHECK((chip.registers[5 + channel] & 0x87) == 0);  // powered, on its electrode
                }
            }
        }
    }
}

TEST(one_count_is_22_nanovolts_on_the_ads1299_at_gain_24) {
    start({{ads1299}});
    CHECK_NEAR(driver.uv_per_count(24), 0.02235, 1e-5);
}

TEST(a_chip_that_is_already_converting_is_set_up_again) {
    start({{ads1299}}, 8000);
    CHECK(driver.reset() == State::running && !chip.converting());
    CHECK(driver.start(1000, 12, Input::electrodes) == State::running);
    CHECK(chip.converting() && chip.rate_hz() == 1000);
}

TEST(set_up_says_what_went_wrong) {
    CHECK(start({{0}}) == State::not_found);
    CHECK(start({{0xFF}}) == State::not_found);
    CHECK(start({{0x90}}) == State::not_found);  // an ADS1294 has four channels
    CHECK(start({{ads1298}}, 2000, 24) == State::unsupported);
    CHECK(start({{ads1299}}, 2000, 3) == State::unsupported);
    CHECK(start({{ads1299}}, 2048) == State::unsupported);
    CHECK(start({{ads1298}}, 32000) == State::unsupported);
    CHECK(start({{ads1298, ads1298, 0}, 24}) == State::incomplete && driver.found() == 2);
    CHECK(start({{ads1298, ads1299, ads1298}, 24}) == State::incomplete && driver.found() == 1);
    stuck_low_on_mosi = 0x80;
    CHECK(start({{ads1299}}) == State::not_accepted && !chip.converting());
    stuck_low_on_mosi = 0;
}

TEST(a_cascade_shares_one_clock_one_bias_amplifier_and_one_watch_on_the_reference) {
    for (const std::uint8_t id : {ads1298, ads1299}) {
        CHECK(start({{id, id, id}, 21, 0x7E}) == State::running);
        for (const Ads129xModel& each : chips) {
            const bool first = &each == &chip;
            CHECK(each.converting() && each.rate_hz() == 2000 && each.reserved_bits_kept());
            CHECK(each.gives_clock() == first && (each.registers[3] & 0x0C) == (first ? 0x0C : 0));
            CHECK(each.registers[0x0D] == (first ? 0x7E : 0));
            CHECK(each.registers[0x0E] == each.registers[0x0D] && each.registers[0x10] == first);
        }
        CHECK(chips[2].registers[0x0F] == 0x1F && chips[2].registers[5 + 5] == 0x81);
    }
}

TEST(the_bias_amplifier_senses_both_sides_of_wired_channels_only) {
    start({{ads1299}, 6});
    CHECK(chip.registers[0x0D] == 0x3F && chip.registers[0x0E] == 0x3F);
    driver.stop();
    driver.start(2000, 12, Input::test_signal);  // which is not to reach the body
    CHECK(chip.registers[0x0D] == 0 && chip.registers[0x0E] == 0);
}

TEST(the_reset_waits_for_vcap1) {
    start({{ads1298}, 8, 0xFF, 150});
    CHECK(converted({0xC0}).count(2) != 0);
    start({{ads1298}});
    CHECK(converted({0xC0}).count(2) == 0);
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
    start({{ads1299}}, 1000);
    CHECK(!write_config1(2));
    chip.exchange(0x11);
    CHECK(!write_config1(1));
    CHECK(write_config1(2));
}

TEST(counts_are_sign_extended_and_the_two_end_codes_mean_clipping) {
    start({{ads1299}});
    const Frame frame = converted({0xC0, 0x00, 0x00, 0x00, 0x00, 0x01, 0xFF, 0xFF, 0xFF,
                                   0x7F, 0xFF, 0xFF, 0x80, 0x00, 0x00, 0x7F, 0xFF, 0xFE,
                                   0x80, 0x00, 0x01, 0x12, 0x34, 0x56, 0x00, 0x80, 0x00});
    const std::int32_t counts[] = {1, -1, 8388607, -8388608, 8388606, -8388607, 1193046, 32768};
    for (std::size_t channel = 0; channel < 8; ++channel) {
        CHECK(frame.count(channel) == counts[channel]);
        CHECK(Frame::clipped(counts[channel]) == (channel == 2 || channel == 3));
    }
}

TEST(lead_off_flags_name_their_channels_and_stray_ones_change_nothing) {
    for (const std::uint8_t id : {ads1298, ads1299}) {
        start({{id}});
        Frame all_on = converted({0xC0, 0x00, 0x0F});  // with the GPIO pins high
        CHECK(all_on.bytes[1] == 0x0F && all_on.leads_off() == 0 && !all_on.reference_off());
        all_on.clear_unwatched_flags(true);
        CHECK(all_on.bytes[1] == 0 && all_on.bytes[2] == 0x0F);
        CHECK(converted({0xC0, 0x10}).leads_off() == 0x01);
        CHECK(converted({0xC8, 0x00}).leads_off() == 0x80);
        CHECK(converted({0xC1, 0x80}).leads_off() == 0x18);
        CHECK(converted({0xC0, 0x00, 0x10}).reference_off());
    }
}

TEST(the_model_cannot_see_a_lost_reference_through_srb1) {
    start({{ads1299}});
    chip.select(true);
    for (const int byte : {0x11, 0x55, 0x00, 0x20, 0x10}) {
        chip.exchange(static_cast<std::uint8_t>(byte));
        chip.elapse_us(2);
    }
    const Frame frame = converted({0xC0, 0x00, 0x10});
    CHECK(frame.in_step() && !frame.reference_off());
}

TEST(a_status_word_that_slipped_by_up_to_a_byte_is_refused) {
    for (int bits = 1; bits <= 8; ++bits) {
        const unsigned early = 0xC000U << bits >> 8;
        const unsigned late_after_zeros = 0xC0U >> bits;
        const unsigned late_after_ones = 0xFFC0U >> bits;
        for (const unsigned first_byte : {early, late_after_zeros, late_after_ones}) {
            CHECK(!Frame{static_cast<std::uint8_t>(first_byte)}.in_step());
        }
    }
}
