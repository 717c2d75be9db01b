#pragma once

// DMA2 in direct mode, a byte at a time, by chapter 10 of RM0090.

#include <map>

#include "world.hpp"

namespace fake {

struct Dma {
    static constexpr Word base = 0x40026400;

    /// A peripheral's request, with the streams and the channel that table 43 gives it.
    struct Request {
        Word peripheral;
        bool to_peripheral;
        unsigned streams[2], channel;
    };
    static constexpr Request spi1_rx{0x4001300C, false, {0, 2}, 3},
        spi1_tx{0x4001300C, true, {3, 5}, 3}, usart1_rx{0x40011004, false, {2, 5}, 4},
        usart1_tx{0x40011004, true, {7, 7}, 4};

    std::map<Word, volatile std::uint8_t*> memory;  ///< By the address that the firmware was given.
    Word sizes[8] = {};

    static Word cr(unsigned stream) { return base + 0x10 + 0x18 * stream; }
    static Word flags(unsigned stream) { return base + 4 * (stream / 4); }
    static unsigned shift(unsigned stream) { return 6 * (stream % 2) + 16 * (stream / 2 % 2); }

    static bool interrupts(unsigned stream) {
        return field(flags(stream), shift(stream) + 5) && field(cr(stream), 4);
    }

    void write(Word address, Word value) {
        if (address < base + 0x10) {
            require(address >= base + 8, "a status register of the DMA is written");
            registers[address - 8] &= ~value;
            return;
        }
        const unsigned stream = (address - base - 0x10) / 0x18;
        require(!field(cr(stream), 0), "a DMA stream is set while it runs");
        registers[address] = value;
        if (field(cr(stream), 0)) {
            require(field(flags(stream), shift(stream), 6) == 0, "a stream starts with flags set");
            require(field(cr(stream), 11, 4) == 0 && !field(cr(stream), 9), "DMA is not bytewise");
            sizes[stream] = registers[cr(stream) + 4];
        }
    }

    /// The place in memory of the byte that the request moves, or null if no stream serves it.
    volatile std::uint8_t* serve(const Request& request) {
        for (const unsigned stream : request.streams) {
            const Word control = cr(stream);
            if (!field(control, 0) || field(control, 25, 3) != request.channel) {
                continue;
            }
            require(registers[control + 8] == request.peripheral &&
                        field(control, 6, 2) == request.to_peripheral,
                    "a DMA stream has the wrong register or direction");
            Word& left = registers[control + 4];
            const Word offset = field(control, 10) ? sizes[stream] - left : 0;
            if (--left == 0) {
                registers[flags(stream)] |= 0x30U << shift(stream);  // half way, and complete
                left = field(control, 8) ? sizes[stream] : 0;
                registers[control] &= field(control, 8) ? ~0U : ~1U;
            }
            return memory.at(registers[control + 12]) + offset;
        }
        return nullptr;
    }
};

}  // namespace fake
