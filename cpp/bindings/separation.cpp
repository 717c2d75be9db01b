#include <pybind11/stl.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "binding.hpp"
#include "myoarray/filter_bank.hpp"
#include "myoarray/spikes.hpp"
#include "myoarray/superposition.hpp"

namespace myoarray::bindings {
namespace {

/// Uninitialised floats that start on a cache line.
class AlignedFloats {
public:
    explicit AlignedFloats(std::size_t size) : lines_(new Line[size / 16 + 1]), size_(size) {}

    Span<float> span() const { return {&lines_[0].values[0], size_}; }

private:
    struct alignas(64) Line {
        float values[16];
    };
    std::unique_ptr<Line[]> lines_;
    std::size_t size_;
};

FilterBank bank_for(const Array<float>& signal, std::size_t taps) {
    require(signal.ndim() == 2, "signal must have shape (samples, channels)");
    FilterBank bank;
    require_ok(bank.init(extent(signal, 0), extent(signal, 1), taps));
    return bank;
}

class SignalSpectra {
public:
    SignalSpectra(const Array<float>& signal, std::size_t taps)
        : bank_(bank_for(signal, taps)), spectra_(bank_.spectra_size()) {
        const py::gil_scoped_release unlocked;
        require_ok(bank_.transform(view(signal), spectra_.span()));
    }

    Array<float> filter(const Array<float>& filters) const {
        require(filters.ndim() == 2, "filters must have shape (count, taps * channels)");
        auto result = new_array<float>(extent(filters, 0), bank_.samples());
        const Span<float> outputs = mutable_view(result);
        const AlignedFloats workspace(bank_.workspace_size(extent(filters, 0)));
        {
            const py::gil_scoped_release unlocked;
            require_ok(bank_.apply(spectra_.span(), view(filters), outputs, workspace.span()));
        }
        return result;
    }

private:
    FilterBank bank_;
    AlignedFloats spectra_;
};

Array<float> sum_windows_batch(const Array<float>& signal, const Array<std::int64_t>& starts,
                               const Array<float>& weights, std::size_t frames) {
    require(signal.ndim() == 2 && frames <= extent(signal, 0),
            "signal must have shape (samples, channels), and be as long as a window");
    require(starts.ndim() == 2 && weights.ndim() == 2 && starts.shape(0) == weights.shape(0) &&
                starts.shape(1) == weights.shape(1),
            "starts and weights must both have shape (batch, spikes)");
    const std::size_t batch = extent(starts, 0);
    const std::size_t count = extent(starts, 1);
    const std::size_t channels = extent(signal, 1);
    const std::size_t size = frames * channels;
    auto result = new_array<float>(batch, frames, channels);
    const Span<float> totals = mutable_view(result);
    {
        const py::gil_scoped_release unlocked;
        for (std::size_t i = 0; i < batch; ++i) {
            const Spikes spikes{view(starts).subspan(i * count, count),
                                view(weights).subspan(i * count, count)};
            require_ok(sum_windows(view(signal), channels, spikes, totals.subspan(i * size, size)));
        }
    }
    return result;
}

void add_windows_in_place(Array<float> signal, const Array<std::int64_t>& starts,
                          const Array<float>& weights, const Array<float>& window) {
    require(signal.ndim() == 2 && window.ndim() == 2 && signal.shape(1) == window.shape(1),
            "signal and window must both have shape (frames, channels)");
    const Span<float> values = mutable_view(signal);
    const std::size_t channels = extent(signal, 1);
    const py::gil_scoped_release unlocked;
    require_ok(add_windows(values, channels, {view(starts), view(weights)}, view(window)));
}

Array<std::int64_t> find_peaks_batch(const Array<float>& sources, float floor,
                                     std::size_t distance) {
    require(sources.ndim() == 2 && distance < extent(sources, 1),
            "sources must have shape (batch, samples), and be longer than distance");
    const std::size_t batch = extent(sources, 0);
    const std::size_t samples = extent(sources, 1);
    std::vector<std::vector<std::int64_t>> found(batch);
    std::size_t most = 1;
    {
        const py::gil_scoped_release unlocked;
        std::vector<std::int64_t> peaks(samples / (distance + 1) + 1);
        for (std::size_t i = 0; i < batch; ++i) {
            const std::size_t count =
                find_peaks(view(sources).subspan(i * samples, samples), floor, distance, peaks);
            found[i].assign(peaks.data(), peaks.data() + count);
            most = std::max(most, count);
        }
    }
    auto result = new_array<std::int64_t>(batch, most);
    for (std::size_t i = 0; i < batch; ++i) {
        found[i].resize(most);
        std::copy(found[i].begin(), found[i].end(), result.mutable_data() + i * most);
    }
    return result;
}

Array<std::int64_t> coincidence_table(const std::vector<Array<std::int64_t>>& rows,
                                      const std::vector<Array<std::int64_t>>& columns,
                                      std::uint16_t max_lag, std::size_t width) {
    auto result = new_array<std::int64_t>(rows.size(), columns.size());
    std::int64_t* cell = result.mutable_data();
    std::vector<std::size_t> lags(2 * std::size_t{max_lag} + 1);
    for (const auto& a : rows) {
        for (const auto& b : columns) {
            *cell++ = static_cast<std::int64_t>(count_coincidences(view(a), view(b), width, lags));
        }
    }
    return result;
}

std::size_t resolve(Array<float> scores, Array<std::uint8_t> phases, const Array<float>& overlaps,
                    const Array<float>& penalties, std::size_t refractory, std::size_t rivalry,
                    const std::vector<std::size_t>& refractories) {
    require(overlaps.ndim() == 3, "overlaps must have shape (units, 2 * reach + 1, units)");
    const Superposition model{extent(overlaps, 0),
                              extent(overlaps, 1) / 2,
                              refractory,
                              rivalry,
                              view(overlaps),
                              view(penalties),
                              mutable_view(scores),
                              mutable_view(phases),
                              {refractories.data(), refractories.size()}};
    std::size_t changes = 0;
    const py::gil_scoped_release unlocked;
    require_ok(resolve_superposition(model, changes));
    return changes;
}

const Submodule submodule{
    "separation", [](py::module_& module) {
        py::class_<SignalSpectra>(module, "SignalSpectra")
            .def(py::init<const Array<float>&, std::size_t>(), py::arg("signal"), py::arg("taps"))
            .def("filter", &SignalSpectra::filter, py::arg("filters"));
        module.def("sum_windows", &sum_windows_batch, py::arg("signal"), py::arg("starts"),
                   py::arg("weights"), py::arg("frames"));
        module.def("add_windows", &add_windows_in_place, py::arg("signal").noconvert(),
                   py::arg("starts"), py::arg("weights"), py::arg("window"));
        module.def("find_peaks", &find_peaks_batch, py::arg("sources"), py::arg("floor"),
                   py::arg("distance"));
        module.def("count_coincidences", &coincidence_table, py::arg("rows"), py::arg("columns"),
                   py::arg("max_lag"), py::arg("width"));
        module.def("resolve_superposition", &resolve, py::arg("scores").noconvert(),
                   py::arg("phases").noconvert(), py::arg("overlaps"), py::arg("penalties"),
                   py::arg("refractory"), py::arg("rivalry"),
                   py::arg("refractories") = std::vector<std::size_t>{});
        module.attr("PHASES_PER_SAMPLE") = Superposition::phases_per_sample;
        module.attr("CENTRE_PHASE") = Superposition::centre_phase;
    }};

}  // namespace
}  // namespace myoarray::bindings
