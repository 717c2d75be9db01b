#pragma once

// The digital side of an ADS1298 or ADS1299, as its SPI pins show it. It shares no constant with
// the driver, and it is as unforgiving as the chip: what comes too early, or in the wrong mode,
// is ignored.

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "myoarray/span.hpp"

class Ads129xModel {
public:
    /// `id` is 0x92 (ADS1298), 0xD2 (ADS1298R) or 0x3E (ADS1299).
    void power_on(std::uint8_t id) noexcept {
        registers[0] = id;
        reset();
        busy_us_ = 128000;
    }

    void elapse_us(std::uint32_t duration_us) noexcept {
        busy_us_ -= duration_us < busy_us_ ? duration_us : busy_us_;
        reference_on_us_ = (registers[3] & 0x80) != 0 ? reference_on_us_ + duration_us : 0;
    }

    /// Raising chip select abandons a command, and the rest of a frame.
    void select(bool selected) noexcept {
        selected_ = selected;
        step_ = Step::opcode;
        shifted_out_ = 0;
    }

    std::uint8_t exchange(std::uint8_t in) noexcept {
        if (!selected_ || registers[0] == 0) {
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

    /// As many exchanges of zero. A whole frame is copied, to keep the model out of the budget.
    void read(myoarray::Span<std::uint8_t> bytes) noexcept {
        if (selected_ && continuous_ && shifted_out_ == 0 && bytes.size() == frame_.size()) {
            std::memcpy(bytes.data(), frame_.data(), sizeof frame_);
            shifted_out_ = frame_.size();
            return;
        }
        for (std::uint8_t& byte : bytes) {
            byte = exchange(0);
        }
    }

    /// True once conversions are started, on a reference that has settled.
    bool converting() const noexcept { return started_ && reference_on_us_ >= 150000; }

    /// The output shift register, for the caller to fill before it signals data ready.
    myoarray::Span<std::uint8_t> next_frame() noexcept { return frame_; }

    std::uint32_t rate_hz() const noexcept {
        const bool fast = !is_ads1299() && (registers[1] & 0x80) != 0;
        return (fast ? 32000U : 16000U) >> (registers[1] & 7);
    }

    float full_scale_uv(std::size_t channel) const noexcept {
        constexpr float ads1298_gains[] = {6, 1, 2, 3, 4, 8, 12, 0};
        constexpr float ads1299_gains[] = {1, 2, 4, 6, 8, 12, 24, 0};
        const int code = registers[5 + channel] >> 4 & 7;
        return is_ads1299() ? 4.5e6F / ads1299_gains[code]
                            : ((registers[3] & 0x20) != 0 ? 4e6F : 2.4e6F) / ads1298_gains[code];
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

    std::array<std::uint8_t, 32> registers{};

private:
    enum class Step { opcode, count, read, write };

    bool is_ads1299() const noexcept { return registers[0] == 0x3E; }

    void reset() noexcept {
        registers = {registers[0]};
        registers[1] = is_ads1299() ? 0x96 : 0x06;
        registers[2] = is_ads1299() ? 0xC0 : 0x40;
        registers[3] = is_ads1299() ? 0x60 : 0x40;
        std::memset(&registers[5], is_ads1299() ? 0x61 : 0, 8);
        registers[0x14] = 0x0F;
        continuous_ = true;
        started_ = false;
        reference_on_us_ = 0;
        busy_us_ = 9;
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
        }
        step_ = --remaining_ == 0 ? Step::opcode : step_;
        return writing_ ? std::uint8_t{0} : registers[address];
    }

    std::array<std::uint8_t, 27> frame_{};
    Step step_ = Step::opcode;
    std::size_t shifted_out_ = 0, address_ = 0, remaining_ = 0;
    std::uint32_t busy_us_ = 0, reference_on_us_ = 0;
    bool selected_ = false, continuous_ = false, started_ = false, writing_ = false;
};
