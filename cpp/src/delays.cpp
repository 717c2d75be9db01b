#include "myoarray/delays.hpp"

#include <cmath>
#include <limits>

#include "myoarray/correlation.hpp"

namespace myoarray {
namespace {

void count_from_first(Span<float> arrivals) noexcept {
    const float first = arrivals[0];
    for (float& arrival : arrivals) {
        arrival -= first;
    }
}

}  // namespace

Status pair_delays(Rows<const float> x, std::size_t max_lag, Span<float> delays,
                   Span<float> workspace) noexcept {
    const std::size_t count = x.count;
    if (delays.size() != count * count || workspace.size() < pair_delays_workspace_size(max_lag)) {
        return Status::bad_size;
    }
    // One lag more on each side, so that an apex at max_lag has its parabola.
    const Span<float> r = workspace.subspan(0, pair_delays_workspace_size(max_lag));
    for (std::size_t i = 0; i < count; ++i) {
        delays[i * count + i] = 0;
        for (std::size_t j = i + 1; j < count; ++j) {
            static_cast<void>(cross_correlate(x.row(i), x.row(j), max_lag + 1, r));
            const Peak peak = parabolic_peak(r);
            const float delay = peak.at_edge ? std::numeric_limits<float>::quiet_NaN()
                                             : peak.position - static_cast<float>(max_lag + 1);
            delays[i * count + j] = delay;
            delays[j * count + i] = -delay;
        }
    }
    return Status::ok;
}

Status chasles_project(Span<const float> delays, Span<float> arrivals) noexcept {
    const std::size_t count = arrivals.size();
    if (count == 0 || delays.size() != count * count) {
        return Status::bad_size;
    }
    for (std::size_t j = 0; j < count; ++j) {
        float total = 0;
        for (std::size_t i = 0; i < count; ++i) {
            total += i == j ? 0 : delays[i * count + j] - delays[j * count + i];
        }
        arrivals[j] = total / static_cast<float>(2 * count);
    }
    count_from_first(arrivals);
    return Status::ok;
}

Status chasles_project(Span<const float> delays, Span<const float> weights, Span<float> arrivals,
                       Span<float> workspace) noexcept {
    const std::size_t count = arrivals.size();
    if (count == 0 || delays.size() != count * count || weights.size() != delays.size() ||
        workspace.size() < chasles_workspace_size(count)) {
        return Status::bad_size;
    }
    for (const float weight : weights) {
        if (!(weight >= 0 && std::isfinite(weight))) {
            return Status::bad_argument;
        }
    }
    // The normal equations are a graph's Laplacian. For i < j, link(i, j) holds the pair's weight
    // and link(j, i) its weighted delay. Removing a channel links its neighbours to each other,
    // with no subtraction of weights: a pivot is zero only if the graph falls apart.
    const auto link = [&](std::size_t i, std::size_t j) -> float& {
        return workspace[i * count + j];
    };
    const auto weighted = [&](std::size_t at) {
        return weights[at] > 0 ? weights[at] * delays[at] : 0;
    };
    for (std::size_t j = 1; j < count; ++j) {
        for (std::size_t i = 0; i < j; ++i) {
            link(i, j) = weights[i * count + j] + weights[j * count + i];
            link(j, i) = weighted(i * count + j) - weighted(j * count + i);
        }
    }
    for (std::size_t k = count - 1; k > 0; --k) {
        float pivot = 0;
        for (std::size_t i = 0; i < k; ++i) {
            pivot += link(i, k);
        }
        if (!(pivot > 0)) {
            return Status::singular;
        }
        link(k, k) = pivot;
        for (std::size_t j = 1; j < k; ++j) {
            const float share = link(j, k) / pivot;
            const float pull = link(k, j) / pivot;
            for (std::size_t i = 0; i < j; ++i) {
                link(i, j) += link(i, k) * share;
                link(j, i) += link(k, i) * share - link(i, k) * pull;
            }
        }
    }
    arrivals[0] = 0;
    for (std::size_t k = 1; k < count; ++k) {
        float total = 0;
        for (std::size_t i = 0; i < k; ++i) {
            total += link(i, k) * arrivals[i] + link(k, i);
        }
        arrivals[k] = total / link(k, k);
    }
    return Status::ok;
}

Status local_velocities(Span<const float> arrivals, float fs_hz, float ied_mm,
                        Span<float> velocities_m_s) noexcept {
    if (velocities_m_s.size() + 1 != arrivals.size()) {
        return Status::bad_size;
    }
    for (std::size_t i = 0; i < velocities_m_s.size(); ++i) {
        velocities_m_s[i] = 1e-3F * ied_mm * fs_hz / (arrivals[i + 1] - arrivals[i]);
    }
    return Status::ok;
}

}  // namespace myoarray
