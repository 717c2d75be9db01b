#pragma once

// Runs the core against answers known in closed form. It needs no board, so it serves any port.

#include <cstddef>

namespace selftest {

struct Report {
    char text[384] = {};  ///< The back end, then one line for each check.
    std::size_t length = 0;
    bool passed = true;
};

Report run() noexcept;

}  // namespace selftest
