// Runs every test, or those whose name contains the first argument, on every back end.

#include <cstdio>
#include <cstring>

#include "check.hpp"
#include "myoarray/backend.hpp"

namespace {

constexpr int most_failures_shown = 5;
int failures_in_test = 0;

}  // namespace

void check::expect(bool passed, const char* expression, const char* file, int line) {
    if (!passed && ++failures_in_test <= most_failures_shown) {
        std::printf("%s:%d: %s is false\n", file, line, expression);
    }
}

void check::expect_near(double value, double expected, double tolerance, const char* expression,
                        const char* file, int line) {
    const bool passed = std::fabs(value - expected) <= tolerance;
    if (!passed && ++failures_in_test <= most_failures_shown) {
        std::printf("%s:%d: %s is %.9g, not %.9g +- %.3g\n", file, line, expression, value,
                    expected, tolerance);
    }
}

int main(int argc, char** argv) {
    int passed = 0;
    int failed = 0;
    for (const myoarray::Backend backend : myoarray::all_backends) {
        if (!myoarray::set_backend(backend)) {
            continue;
        }
        std::printf("back end %s\n", myoarray::backend_name(backend));
        for (const check::Test* test = check::Test::first; test != nullptr; test = test->next) {
            if (argc > 1 && std::strstr(test->name, argv[1]) == nullptr) {
                continue;
            }
            failures_in_test = 0;
            test->body();
            if (failures_in_test > 0) {
                std::printf("FAILED %s\n", test->name);
            }
            ++(failures_in_test > 0 ? failed : passed);
        }
    }
    std::printf("core: %d passed, %d failed\n", passed, failed);
    return failed == 0 && passed > 0 ? 0 : 1;
}
