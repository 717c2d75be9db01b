#include "myoarray/filter_bank.hpp"

#include <cmath>

#include "kernels/filter_bank.hpp"

namespace myoarray {
namespace {

BankPlan plan_of(const FilterBank& bank) noexcept {
    BankPlan plan{bank.samples(), bank.channels(), bank.taps(), bank.hop(), bank.tiles(), {}, {}};
    for (std::size_t k = 0; k < FilterBank::block_length; ++k) {
        const float angle = 3.14159265F * static_cast<float>(k) / FilterBank::block_length;
        plan.cosine[k] = std::cos(angle);
        plan.sine[k] = std::sin(angle);
    }
    return plan;
}

}  // namespace

Status FilterBank::init(std::size_t samples, std::size_t channels, std::size_t taps) noexcept {
    if (samples == 0 || channels == 0 || taps == 0 || taps > max_taps) {
        return Status::bad_argument;
    }
    samples_ = samples;
    channels_ = channels;
    taps_ = taps;
    return Status::ok;
}

Status FilterBank::transform(Span<const float> signal, Span<float> spectra) const noexcept {
    if (signal.empty() || signal.size() != samples_ * channels_ ||
        spectra.size() != spectra_size()) {
        return Status::bad_size;
    }
    MYOARRAY_DISPATCH(transform_signal(plan_of(*this), signal.data(), spectra.data()));
    return Status::ok;
}

Status FilterBank::apply(Span<const float> spectra, Span<const float> filters, Span<float> outputs,
                         Span<float> workspace) const noexcept {
    if (spectra.empty() || spectra.size() != spectra_size()) {
        return Status::bad_size;
    }
    const std::size_t count = outputs.size() / samples_;
    if (outputs.size() != count * samples_ || filters.size() != count * taps_ * channels_ ||
        workspace.size() < workspace_size(count)) {
        return Status::bad_size;
    }
    MYOARRAY_DISPATCH(apply_filters(plan_of(*this), spectra.data(), filters.data(), count,
                                    outputs.data(), workspace.data()));
    return Status::ok;
}

}  // namespace myoarray
