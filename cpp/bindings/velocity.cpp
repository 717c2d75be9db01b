#include "myoarray/velocity.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <memory>
#include <tuple>
#include <vector>

#include "binding.hpp"

namespace myoarray::bindings {
namespace {

/// Floats that begin on a cache line.
class Workspace {
public:
    explicit Workspace(std::size_t size) : storage_(size + 16), size_(size) {}

    Span<float> span() {
        void* start = storage_.data();
        std::size_t space = storage_.size() * sizeof(float);
        return {static_cast<float*>(std::align(64, size_ * sizeof(float), start, space)), size_};
    }

private:
    std::vector<float> storage_;
    std::size_t size_;
};

constexpr std::size_t estimate_fields = 5;

void store(const VelocityEstimate& estimate, float* row) {
    const float fields[estimate_fields] = {estimate.cv_m_s, estimate.se_m_s, estimate.delay_s,
                                           estimate.fit, static_cast<float>(estimate.verdict)};
    std::copy_n(fields, estimate_fields, row);
}

VelocitySettings checked_settings(float fs_hz, float ied_mm, float min_cv_m_s, float max_cv_m_s,
                                  std::size_t samples) {
    const VelocitySettings settings{fs_hz, ied_mm, min_cv_m_s, max_cv_m_s};
    const float longest = settings.delay_at(min_cv_m_s);
    require(longest > 0 && longest < static_cast<float>(samples),
            "the delays do not fit the epoch");
    return settings;
}

py::tuple estimate_batch(const Array<float>& x, float fs_hz, float ied_mm, float min_cv_m_s,
                         float max_cv_m_s, int method) {
    require(x.ndim() == 3 && x.shape(1) >= 2, "x must have shape (batch, channels, samples)");
    require(method >= 0 && method <= static_cast<int>(VelocityMethod::ends), "unknown method");
    const std::size_t batch = extent(x, 0), channels = extent(x, 1), samples = extent(x, 2);
    VelocitySettings settings = checked_settings(fs_hz, ied_mm, min_cv_m_s, max_cv_m_s, samples);
    settings.method = static_cast<VelocityMethod>(method);
    auto estimates = new_array<float>(batch, estimate_fields);
    auto local = new_array<float>(batch, channels - 1);
    float* const estimate_rows = estimates.mutable_data();
    const Span<float> local_rows = mutable_view(local);
    {
        const py::gil_scoped_release unlocked;
        Workspace workspace(VelocityEstimator::workspace_size(channels, samples, settings));
        VelocityEstimator estimator;
        require_ok(estimator.init(channels, samples, settings, workspace.span()));
        for (std::size_t i = 0; i < batch; ++i) {
            VelocityEstimate estimate{};
            require_ok(estimator.estimate(
                {x.data() + i * channels * samples, channels, samples, samples}, estimate));
            store(estimate, estimate_rows + i * estimate_fields);
            require_ok(local_velocities(estimator.arrivals(), fs_hz, ied_mm,
                                        local_rows.subspan(i * (channels - 1), channels - 1)));
        }
    }
    return py::make_tuple(estimates, local);
}

/// First row, number of rows, and whether the potentials travel towards the first.
using Run = std::tuple<std::size_t, std::size_t, bool>;

/// One velocity for each epoch, from all runs of double differentials together.
Array<float> pooled_epochs(const Array<float>& x, const std::vector<Run>& runs,
                           const Array<float>& weights, const std::vector<std::size_t>& starts,
                           std::size_t samples, float fs_hz, float ied_mm, float min_cv_m_s,
                           float max_cv_m_s, float typical_cv_m_s, float top_hz) {
    require(x.ndim() == 2 && weights.ndim() == 2 && extent(weights, 0) == starts.size() &&
                weights.shape(1) == x.shape(0),
            "x must be (channels, samples), and weights (epochs, channels)");
    const std::size_t channels = extent(x, 0), length = extent(x, 1);
    const VelocitySettings settings =
        checked_settings(fs_hz, ied_mm, min_cv_m_s, max_cv_m_s, samples);
    const float top = top_hz / fs_hz;
    DelayLikelihood::Shape shape{2, samples, std::min(1.25F * top, 0.5F)};
    for (const auto& [first, count, reversed] : runs) {
        require(first <= channels && count <= channels - first, "a run lies outside x");
        shape.channels = std::max(shape.channels, count);
    }
    for (const std::size_t start : starts) {
        require(start <= length && samples <= length - start, "an epoch lies outside x");
    }
    require(shape.is_valid(), "the epoch's length or the band is out of range");
    auto estimates = new_array<float>(starts.size(), estimate_fields);
    float* const rows = estimates.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        Workspace workspace(shape.workspace_size());
        Workspace spectra(shape.channels * shape.spectrum_size());
        const Rows<float> scratch{spectra.span().data(), shape.channels, shape.spectrum_size(),
                                  shape.spectrum_size()};
        DelayLikelihood likelihood;
        require_ok(likelihood.init(shape, workspace.span()));
        for (std::size_t epoch = 0; epoch < starts.size(); ++epoch) {
            likelihood.clear();
            for (const auto& [first, count, reversed] : runs) {
                require_ok(likelihood.add(
                    {x.data() + first * length + starts[epoch], count, samples, length}, reversed,
                    scratch, view(weights).subspan(epoch * channels + first, count)));
            }
            likelihood.remove_shared_noise(settings.delay_at(typical_cv_m_s), 0.6F * top,
                                           0.8F * top);
            const DelayFit fit =
                likelihood.refine(likelihood.scan(0, settings.delay_at(min_cv_m_s)));
            DelayFit forwards = fit;
            forwards.converged = fit.converged && fit.delay >= 0;
            store(judge_delay(forwards, settings), rows + epoch * estimate_fields);
        }
    }
    return estimates;
}

const Submodule submodule{"velocity", [](py::module_& module) {
                              module.def("estimate", &estimate_batch);
                              module.def("pooled_epochs", &pooled_epochs);
                          }};

}  // namespace
}  // namespace myoarray::bindings
