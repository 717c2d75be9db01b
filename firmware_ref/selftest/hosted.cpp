// The self-test wherever there is a standard output.

#include <cstdio>

#include "selftest/checks.hpp"

int main() {
    const selftest::Report report = selftest::run();
    for (std::size_t i = 0; i < report.length; ++i) {
        std::putchar(report.text[i]);
    }
    return report.passed ? 0 : 1;
}
