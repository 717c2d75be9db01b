#pragma once

// An ADS1298 or ADS1299, as its pins show it. It shares no constant with the driver, and it is as
// unforgiving as the data sheets allow: what comes too early, or in the wrong mode, is ignored,
// and a flag that they call meaningless is set.

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "myoarray/span.hpp"

class Ads129xModel {
public:
    static constexpr std::size_t frame_bytes = 27;

    // What differs from one board to the next.
    std::uint8_t id = 0;  ///< 0x92 (ADS1298), 0xD2 (ADS1298R), 0x3E (ADS1299); 0 is no chip.
    std::uint8_t dead_channels = 0, noisy_channels = 0;
    std::uint32_t vcap1_us = 900000;  ///< To pass 1.1 V. A reset before it leaves channels stuck.
    float input_gain = 12;            ///< That at which `convert` is given the electrodes.

    std::array<std::uint8_t, 32> registers{};

    void set_pwdn_pin(bool high) noexcept {
        if (high != powered_) {
            powered_us_ = clocked_us_ = 0;
            reset();
        }
        powered_ = high;
    }

    void set_reset_pin(bool high) noexcept {
        if (high && held_in_reset_ && busy_us_ == 0) {
            reset();
        }
        busy_us_ = !high ? 1 : busy_us_;  // the pulse takes two clock periods
        held_in_reset_ = !high;
    }

    void set_start_pin(bool high) noexcept { start_pin_ = high; }

    void elapse_us(std::uint32_t duration_us, bool clocked = true) noexcept {
        const auto grow = [duration_us](std::uint32_t& time_us, bool counts) {
            time_us = counts && time_us < 1U << 30 ? time_us + duration_us : time_us;
        };
        clocked_ = clocked && powered_;
        grow(powered_us_, powered_);
        grow(clocked_us_, clocked_);
        grow(reference_on_us_, (registers[3] & 0x80) != 0);
        busy_us_ -= !clocked_ ? 0 : duration_us < busy_us_ ? duration_us : busy_us_;
    }

    /// Raising chip select abandons a command, and the rest of a frame.
    void select(bool selected) noexcept {
        selected_ = selected;
        step_ = Step::opcode;
        shifted_out_ = 0;
    }

    bool selected() const noexcept { return selected_; }

    std::uint8_t exchange(std::uint8_t in) noexcept {
        if (!selected_ || !awake()) {
            return 0;
        }
        const bool in_frame = continuous_ && shifted_out_ < frame_.size();
        const std::uint8_t out = in_frame ? frame_[shifted_out_++] : std::uint8_t{0};
        if (busy_us_ > 0 || (step_ == Step::opcode && in == 0)) {
            return out;
        }
        busy_us_ = 2;  // four clock periods to decode a byte
        switch (step_) {
            case Step::opcode:
                obey(in);
                break;
            case Step::count:
                remaining_ = (in & 0x1FU) + 1;
                step_ = writing_ ? Step::write : Step::read;
                break;
            case Step::read:
            case Step::write:
                return access(in);
        }
        return out;
    }

    /// A whole frame, at about the cost of setting up a DMA transfer.
    void read_frame(std::uint8_t* bytes) noexcept {
        if (selected_ && continuous_) {
            std::memcpy(bytes, frame_.data(), frame_bytes);
        }
    }

    /// True once conversions are started, on a reference that has settled.
    bool converting() const noexcept {
        return (start_pin_ || started_) && awake() && reference_on_us_ >= 150000;
    }

    /// For the caller to fill before `convert`, with the electrodes in the form of a frame. A
    /// flag of a positive input is an electrode that is off; that of IN1N is the reference.
    myoarray::Span<std::uint8_t> electrodes() noexcept { return frame_; }

    bool on_electrodes() const noexcept { return (registers[5] & 7) == 0; }

    void convert() noexcept {
        std::uint32_t head = 0;
        std::memcpy(&head, frame_.data(), sizeof head);
        head = (head & flags_seen_) | flags_stray_;
        std::memcpy(frame_.data(), &head, sizeof head);
        if (!passes_through_) {
            convert_channels();
        }
    }

    bool gives_clock() const noexcept { return powered_ && (registers[1] & 0x20) != 0; }

    /// With a clock of 2.048 MHz.
    std::uint32_t rate_hz() const noexcept {
        const bool fast = !is_ads1299() && (registers[1] & 0x80) != 0;
        return (fast ? 32000U : 16000U) >> (registers[1] & 7);
    }

    float full_scale_uv(std::size_t channel) const noexcept {
        const float ads1298_uv = (registers[3] & 0x20) != 0 ? 4e6F : 2.4e6F;
        return (is_ads1299() ? 4.5e6F : ads1298_uv) / gain(channel);
    }

    /// Whether the bits that the data sheets prescribe have their values.
    bool reserved_bits_kept() const noexcept {
        const auto has = [this](std::size_t address, int mask, int value) {
            return (registers[address] & mask) == value;
        };
        return is_ads1299() ? has(1, 0x98, 0x90) && has(2, 0xE8, 0xC0) && has(3, 0x60, 0x60) &&
                                  has(4, 0x10, 0) && has(0x15, 0xDF, 0) && has(0x17, 0xF5, 0)
                            : has(1, 0x18, 0) && has(2, 0xC8, 0) && has(3, 0x40, 0x40) &&
                                  has(0x15, 0xE0, 0) && has(0x17, 0x10, 0);
    }

private:
    enum class Step { opcode, count, read, write };

    bool is_ads1299() const noexcept { return id == 0x3E; }

    /// The power-on reset takes 2^18 clock periods.
    bool awake() const noexcept {
        return id != 0 && clocked_ && !held_in_reset_ && clocked_us_ >= 128000;
    }

    float gain(std::size_t channel) const noexcept {
        static constexpr float gains[2][8] = {{6, 1, 2, 3, 4, 8, 12}, {1, 2, 4, 6, 8, 12, 24}};
        return gains[is_ads1299() ? 1 : 0][registers[5 + channel] >> 4 & 7];
    }

    void reset() noexcept {
        registers = {id};
        registers[1] = is_ads1299() ? 0x96 : 0x06;
        registers[2] = is_ads1299() ? 0xC0 : 0x40;
        registers[3] = is_ads1299() ? 0x60 : 0x40;
        std::memset(&registers[5], is_ads1299() ? 0x61 : 0, 8);
        registers[0x14] = 0x0F;
        continuous_ = true;
        started_ = false;
        reference_on_us_ = 0;
        busy_us_ = 9;
        stuck_channels_ = powered_us_ >= vcap1_us && clocked_us_ >= 128000 ? 0 : 0x24;
        follow_registers();
    }

    void obey(std::uint8_t opcode) noexcept {
        if (opcode == 0x06) {
            reset();
        } else if (opcode == 0x08 || opcode == 0x0A) {
            started_ = opcode == 0x08;
        } else if (opcode == 0x10 || opcode == 0x11) {
            continuous_ = opcode == 0x10;
        } else if (opcode >= 0x20 && opcode < 0x60 && !continuous_) {
            writing_ = opcode >= 0x40;
            address_ = opcode & 0x1FU;
            step_ = Step::count;
        }
    }

    std::uint8_t access(std::uint8_t in) noexcept {
        const std::size_t address = address_++ % registers.size();
        if (writing_ && address != 0 && address != 0x12 && address != 0x13) {
            registers[address] = in;
            follow_registers();
        }
        step_ = --remaining_ == 0 ? Step::opcode : step_;
        return writing_ ? std::uint8_t{0} : registers[address];
    }

    void follow_registers() noexcept {
        const unsigned sensed = unsigned{registers[0x0F]} << 12 | unsigned{registers[0x10]} << 4;
        // SRB1 cuts the negative pins off, and their test currents with them.
        const bool srb1 = is_ads1299() && (registers[0x15] & 0x20) != 0;
        const unsigned reached = (registers[0x17] & 2) == 0 ? 0 : srb1 ? 0xFF000 : 0xFFFF0;
        const unsigned seen = 0xF0000F | (sensed & reached), stray = ~sensed & 0xFFFF0;
        flags_seen_ = __builtin_bswap32(seen << 8 | 0xFF);
        flags_stray_ = __builtin_bswap32(stray << 8);
        passes_through_ = (stuck_channels_ | dead_channels | noisy_channels) == 0;
        for (std::size_t channel = 0; channel < 8; ++channel) {
            passes_through_ &= (registers[5 + channel] & 0x87) == 0 && gain(channel) == input_gain;
        }
    }

    /// A square wave of the reference / 2400, or twice that, with a period of 2^21 or 2^20 clocks.
    float test_signal_of_reference() const noexcept {
        const unsigned config = registers[2];
        const std::uint32_t clocks = conversions_ * (2048000 / rate_hz());
        const bool high = (config & 2) != 0 || (clocks >> (20 - (config & 1)) & 1) != 0;
        const float size = (config & 0x10) == 0 ? 0.0F : (config & 4) != 0 ? 2.0F : 1.0F;
        return (high ? size : -size) * 1.015F / 2400;  // within its tolerance of 2 %
    }

    [[gnu::noinline]] void convert_channels() noexcept {
        constexpr float top = 8388607;
        ++conversions_;
        const float test_signal = test_signal_of_reference();
        frame_[0] = on_electrodes() ? frame_[0] : (frame_[0] & 0x0F) | 0xC0;
        for (std::size_t channel = 0; channel < 8; ++channel) {
            std::uint8_t* code = &frame_[3 + 3 * channel];
            const unsigned input = registers[5 + channel] & 0x87U;
            const bool noisy = (noisy_channels >> channel & 1) != 0;
            random_ = random_ * 1664525 + 1013904223;
            const float uniform = static_cast<float>(random_ >> 8) / top - 1;
            float count = 0;
            if (input == 0) {
                const int given = (code[0] ^ 0x80) << 16 | code[1] << 8 | code[2];
                count = static_cast<float>(given - 0x800000) * (gain(channel) / input_gain);
            } else if (input < 8) {  // an offset of 400 uV, and 1 uV of noise
                count = (400 + 1.73F * uniform) * top / full_scale_uv(channel);
                count += input == 5 ? test_signal * gain(channel) * top : 0;
            }
            count += noisy ? 100 * uniform * top / full_scale_uv(channel) : 0;
            count = ((stuck_channels_ | dead_channels) >> channel & 1) != 0 ? 1234 : count;
            const auto word =
                static_cast<std::uint32_t>(static_cast<std::int32_t>(count > top    ? top
                                                                     : count < -top ? -top - 1
                                                                                    : count));
            for (std::size_t byte = 0; byte < 3; ++byte) {
                code[byte] = static_cast<std::uint8_t>(word >> (16 - 8 * byte));
            }
        }
    }

    std::array<std::uint8_t, frame_bytes> frame_{};
    std::uint32_t flags_seen_ = 0, flags_stray_ = 0;  ///< Over a frame's first four bytes.
    Step step_ = Step::opcode;
    std::size_t shifted_out_ = 0, address_ = 0, remaining_ = 0;
    std::uint32_t busy_us_ = 0, powered_us_ = 0, clocked_us_ = 0, reference_on_us_ = 0;
    std::uint32_t conversions_ = 0, random_ = 1;
    std::uint8_t stuck_channels_ = 0;
    bool powered_ = false, clocked_ = false, held_in_reset_ = false, start_pin_ = false;
    bool selected_ = false, continuous_ = false, started_ = false, writing_ = false;
    bool passes_through_ = false;
};

/// Chips on one SPI bus, with PWDN, RESET and START in common, and the first one's clock.
template <std::size_t Count>
struct Ads129xCascade : std::array<Ads129xModel, Count> {
    void elapse_us(std::uint32_t duration_us) noexcept {
        for (Ads129xModel& chip : *this) {
            chip.elapse_us(duration_us, &chip == &this->front() || this->front().gives_clock());
        }
    }

    /// Chips that are selected together fight over DOUT.
    std::uint8_t exchange(std::uint8_t in) noexcept {
        std::uint8_t out = 0;
        for (Ads129xModel& chip : *this) {
            out |= chip.exchange(in);
        }
        return out;
    }
};
