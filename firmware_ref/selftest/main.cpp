// The self-test on an emulated Cortex-M. Its report goes to the host's file `selftest.txt`.

#include "boards/board.hpp"
#include "emulation/host.hpp"
#include "selftest/checks.hpp"

void board::on_interrupt(unsigned /*number*/) noexcept {}

void app::run() noexcept {
    const selftest::Report report = selftest::run();
    host::save("selftest.txt", report.text, report.length);
    host::exit();
}
