#include "myoarray/spikes.hpp"

#include <algorithm>

#include "kernels/spikes.hpp"

namespace myoarray {
namespace {

Status check_windows(std::size_t signal_size, std::size_t channels, Spikes spikes,
                     std::size_t window_size) noexcept {
    if (channels == 0 || window_size > signal_size ||
        spikes.starts.size() != spikes.weights.size()) {
        return Status::bad_size;
    }
    const auto last = static_cast<std::int64_t>((signal_size - window_size) / channels);
    for (std::size_t k = 0; k < spikes.starts.size(); ++k) {
        if (spikes.weights[k] != 0 && (spikes.starts[k] < 0 || spikes.starts[k] > last)) {
            return Status::bad_argument;
        }
    }
    return Status::ok;
}

struct Strip {
    std::size_t in_signal;
    std::size_t in_window;
    std::size_t size;
    float weight;
};

/// Visits the windows in strips that fit the first-level cache, where neighbouring starts meet.
template <class Visit>
void for_each_strip(Spikes spikes, std::size_t channels, std::size_t size, Visit visit) noexcept {
    constexpr std::size_t longest = 2048;
    for (std::size_t first = 0; first < size; first += longest) {
        for (std::size_t k = 0; k < spikes.starts.size(); ++k) {
            if (spikes.weights[k] != 0) {
                const auto start = static_cast<std::size_t>(spikes.starts[k]);
                visit({start * channels + first, first, std::min(longest, size - first),
                       spikes.weights[k]});
            }
        }
    }
}

}  // namespace

Status sum_windows(Span<const float> signal, std::size_t channels, Spikes spikes,
                   Span<float> total) noexcept {
    const Status status = check_windows(signal.size(), channels, spikes, total.size());
    if (status != Status::ok) {
        return status;
    }
    for (float& value : total) {
        value = 0;
    }
    for_each_strip(spikes, channels, total.size(), [&](const Strip& strip) {
        MYOARRAY_DISPATCH(add_window(&signal[strip.in_signal], strip.weight, strip.size,
                                     &total[strip.in_window]));
    });
    return Status::ok;
}

Status add_windows(Span<float> signal, std::size_t channels, Spikes spikes,
                   Span<const float> window) noexcept {
    const Status status = check_windows(signal.size(), channels, spikes, window.size());
    if (status != Status::ok) {
        return status;
    }
    for_each_strip(spikes, channels, window.size(), [&](const Strip& strip) {
        MYOARRAY_DISPATCH(add_window(&window[strip.in_window], strip.weight, strip.size,
                                     &signal[strip.in_signal]));
    });
    return Status::ok;
}

std::size_t find_peaks(Span<const float> source, float floor, std::size_t distance,
                       Span<std::int64_t> peaks) noexcept {
    return MYOARRAY_DISPATCH(
        scan_for_peaks(source.data(), source.size(), floor, distance, peaks.data(), peaks.size()));
}

std::size_t count_coincidences(Span<const std::int64_t> a, Span<const std::int64_t> b,
                               std::size_t width, Span<std::size_t> lags) noexcept {
    for (std::size_t& count : lags) {
        count = 0;
    }
    const auto reach = static_cast<std::int64_t>(lags.size() / 2);
    std::size_t first = 0;
    for (const std::int64_t instant : a) {
        while (first < b.size() && b[first] - instant < -reach) {
            ++first;
        }
        for (std::size_t j = first; j < b.size() && b[j] - instant <= reach; ++j) {
            const auto lag = static_cast<std::size_t>(b[j] - instant + reach);
            if (lag < lags.size()) {
                ++lags[lag];
            }
        }
    }
    std::size_t most = 0;
    std::size_t running = 0;
    for (std::size_t lag = 0; lag < lags.size(); ++lag) {
        running += lags[lag];
        running -= lag >= width ? lags[lag - width] : 0;
        most = running > most ? running : most;
    }
    return most;
}

}  // namespace myoarray
