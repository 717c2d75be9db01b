#include "unit_mains.hpp"

#include <algorithm>

namespace myoarray::units {
namespace {

constexpr float lines_hz[] = {50, 60, 150, 180, 250, 300};  // mains has little of even harmonics
constexpr float width_hz = 2;  // covers its drift, and settles in 0.2 s
constexpr float averaged_s = 0.5F;
// Of the power. EMG has about a hundredth of it in so narrow a band.
constexpr float present_share = 0.06F, absent_share = 0.03F;

}  // namespace

MainsGuard::MainsGuard(const Header& header, Arena& arena) noexcept
    : band_(arena.rows(header.axes, hop)), weight_(header.hop_s() / averaged_s) {
    const float* hz = lines_hz;
    for (Line& line : lines_) {
        Biquad notch;
        (void)design_notch(*hz++, width_hz, hop / header.hop_s(), notch);
        line.band_pass = {1 - notch.b0, 0, notch.b0 - 1, notch.a1, notch.a2};
        line.state = arena.take<float>(SosFilter::state_size(1, header.axes));
        if (line.state.data() != nullptr) {
            (void)line.filter.init({&line.band_pass, 1}, header.axes, line.state);
        }
    }
}

void MainsGuard::clean(Rows<float> whitened) noexcept {
    const std::size_t size = band_.count * hop;
    // With a little that never decays, since denormal numbers are slow.
    const auto follow = [&](float& mean) {
        mean += weight_ * (1e-9F + MYOARRAY_DISPATCH(dot(band_.data, band_.data, size)) - mean);
    };
    for (Line& line : lines_) {
        MYOARRAY_DISPATCH(copy_hop(whitened, band_.data));
        (void)line.filter.process_rows(band_);
        flush_tiny(line.state);
        follow(line.energy);
        // At rest, a line must still stand out from the noise of the calibration.
        const float reference = std::max(energy_, static_cast<float>(size));
        line.present = line.energy > (line.present ? absent_share : present_share) * reference;
        for (std::size_t i = 0; i < size && line.present; ++i) {
            whitened[i / hop][i % hop] -= band_.data[i];
        }
    }
    MYOARRAY_DISPATCH(copy_hop(whitened, band_.data));
    follow(energy_);
}

}  // namespace myoarray::units
