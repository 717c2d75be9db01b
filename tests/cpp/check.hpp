#pragma once

// A test harness with no dependency, so that the tests cross-compile wherever the core does.
// Every TEST runs once for each back end that the processor supports.

#include <cmath>
#include <cstddef>
#include <random>
#include <vector>

namespace check {

struct Test {
    Test(const char* test_name, void (*test_body)()) noexcept
        : name(test_name), body(test_body), next(first) {
        first = this;
    }

    const char* name;
    void (*body)();
    const Test* next;
    static inline const Test* first = nullptr;
};

void expect(bool passed, const char* expression, const char* file, int line);
void expect_near(double value, double expected, double tolerance, const char* expression,
                 const char* file, int line);

/// Standard normal values, the same with every standard library.
template <class T = float>
std::vector<T> noise(std::size_t count, unsigned seed) {
    std::mt19937 bits(seed);
    const auto uniform = [&bits] { return (static_cast<double>(bits()) + 0.5) / 4294967296.0; };
    std::vector<T> values(count);
    for (T& value : values) {
        const double radius = std::sqrt(-2 * std::log(uniform()));
        value = static_cast<T>(radius * std::cos(6.283185307179586 * uniform()));
    }
    return values;
}

}  // namespace check

#define TEST(name)                                         \
    static void name();                                    \
    static const check::Test name##_entry{#name, &(name)}; \
    static void name()

#define CHECK(...) check::expect(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

/// Fails on NaN.
#define CHECK_NEAR(value, expected, tolerance) \
    check::expect_near(value, expected, tolerance, #value, __FILE__, __LINE__)
