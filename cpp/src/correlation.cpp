#include "myoarray/correlation.hpp"

#include "kernels/correlation.hpp"

namespace myoarray {

Status sliding_dot(Span<const float> x, Span<const float> y, Span<float> r) noexcept {
    if (r.empty() || y.size() + 1 < x.size() + r.size()) {
        return Status::bad_size;
    }
    MYOARRAY_DISPATCH(correlate(x.data(), x.size(), y.data(), y.size(), 0, r.data(), r.size()));
    return Status::ok;
}

Status cross_correlate(Span<const float> x, Span<const float> y, std::size_t max_lag,
                       Span<float> r) noexcept {
    if (r.size() % 2 == 0 || r.size() / 2 != max_lag) {
        return Status::bad_size;
    }
    return correlate_lags(x, y, -static_cast<std::ptrdiff_t>(max_lag), r);
}

Status correlate_lags(Span<const float> x, Span<const float> y, std::ptrdiff_t first_lag,
                      Span<float> r) noexcept {
    if (x.size() != y.size()) {
        return Status::bad_size;
    }
    MYOARRAY_DISPATCH(
        correlate(x.data(), x.size(), y.data(), y.size(), first_lag, r.data(), r.size()));
    return Status::ok;
}

Peak parabolic_peak(Span<const float> values) noexcept {
    if (values.empty()) {
        return {0, 0, true};
    }
    std::size_t top = 0;
    float height = values[0];
    for (std::size_t i = 1; i < values.size(); ++i) {
        top = values[i] > height ? i : top;
        height = values[i] > height ? values[i] : height;
    }
    if (top == 0 || top + 1 == values.size()) {
        return {static_cast<float>(top), height, true};
    }
    const float slope = 0.5F * (values[top + 1] - values[top - 1]);
    const float bend = (height - values[top - 1]) + (height - values[top + 1]);
    const float offset = slope / bend;
    return {static_cast<float>(top) + offset, height + 0.5F * slope * offset, false};
}

}  // namespace myoarray
