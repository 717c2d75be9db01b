#include <vector>

#include "check.hpp"
#include "myoarray/filter_bank.hpp"

using namespace myoarray;

namespace {

void compare_with_direct_sums(std::size_t samples, std::size_t channels, std::size_t taps,
                              std::size_t count) {
    FilterBank bank;
    CHECK(bank.init(samples, channels, taps) == Status::ok);
    const auto signal = check::noise(samples * channels, 1);
    const auto filters = check::noise(count * taps * channels, 2);
    std::vector<float> spectra(bank.spectra_size(), NAN);
    std::vector<float> workspace(bank.workspace_size(count), NAN);
    std::vector<float> outputs(count * samples, NAN);
    CHECK(bank.transform(signal, spectra) == Status::ok);
    CHECK(bank.apply(spectra, filters, outputs, workspace) == Status::ok);
    const std::size_t size = taps * channels;
    for (std::size_t f = 0; f < count; ++f) {
        for (std::size_t t = 0; t < samples; ++t) {
            double expected = 0;
            for (std::size_t n = 0; n < size && t * channels + n < signal.size(); ++n) {
                expected += double(filters[f * size + n]) * double(signal[t * channels + n]);
            }
            CHECK_NEAR(outputs[f * samples + t], expected, 3e-6 * std::sqrt(double(size)));
        }
    }
}

}  // namespace

TEST(filter_bank_matches_float64_on_awkward_sizes) {
    compare_with_direct_sums(1, 1, 1, 1);
    compare_with_direct_sums(5, 3, 9, 2);
    compare_with_direct_sums(2048, 1, 1, 8);
    compare_with_direct_sums(113 * 16 + 1, 17, 16, 9);
    compare_with_direct_sums(2500, 5, FilterBank::max_taps, 3);
    compare_with_direct_sums(300, 64, 24, 17);
}

TEST(filter_bank_refuses_wrong_sizes) {
    FilterBank bank;
    CHECK(bank.transform({}, {}) == Status::bad_size);
    CHECK(bank.apply({}, {}, {}, {}) == Status::bad_size);
    CHECK(bank.init(10, 2, FilterBank::max_taps + 1) == Status::bad_argument);
    CHECK(bank.init(0, 2, 4) == Status::bad_argument);
    CHECK(bank.init(10, 2, 4) == Status::ok);
    std::vector<float> signal(19);
    std::vector<float> spectra(bank.spectra_size());
    std::vector<float> filter(8);
    std::vector<float> output(10);
    std::vector<float> workspace(bank.workspace_size(1) - 1);
    CHECK(bank.transform(signal, spectra) == Status::bad_size);
    CHECK(bank.apply(spectra, filter, output, workspace) == Status::bad_size);
}
