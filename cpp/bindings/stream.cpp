#include "myoarray/stream.hpp"

#include <mutex>

#include "binding.hpp"

namespace myoarray::bindings {
namespace {

class Stream {
public:
    Stream(std::size_t channels, float fs_hz, float ied_mm, float epoch_s, float mains_hz,
           std::size_t lines)
        : settings_{channels, fs_hz, ied_mm, epoch_s, mains_hz, lines},
          memory_(VelocityStream::memory_size(settings_)) {
        require_ok(stream_.init(settings_, memory_));
    }

    py::list push(const Array<float>& block_uv) {
        require(block_uv.ndim() == 2, "block_uv must have shape (channels, samples)");
        const std::size_t samples = extent(block_uv, 1);
        const Rows<const float> block{block_uv.data(), extent(block_uv, 0), samples, samples};
        std::vector<StreamEpoch> epochs;
        {
            const py::gil_scoped_release unlocked;
            const std::scoped_lock alone(mutex_);
            epochs.resize(stream_.epochs_due(samples));
            require_ok(stream_.push(block, epochs));
        }
        py::list fields;
        for (const StreamEpoch& e : epochs) {
            fields.append(py::make_tuple(
                e.index, settings_.epoch_samples(), settings_.fs_hz, e.cv_m_s, e.se_m_s, e.rms_uv,
                e.mean_frequency_hz, e.correlation, e.used_channels, e.faulty_channels,
                static_cast<int>(e.status), e.direction, e.mains_hz, e.bridged));
        }
        return fields;
    }

private:
    StreamSettings settings_;
    std::vector<float> memory_;
    VelocityStream stream_;
    std::mutex mutex_;
};

py::dict limits() {
    const auto pair = [](StreamSettings::Range r) { return py::make_tuple(r.lowest, r.highest); };
    return py::dict(py::arg("channels") = pair(StreamSettings::channels_range),
                    py::arg("fs_hz") = pair(StreamSettings::fs_hz_range),
                    py::arg("ied_mm") = pair(StreamSettings::ied_mm_range),
                    py::arg("epoch_s") = pair(StreamSettings::epoch_s_range));
}

const Submodule submodule{
    "stream", [](py::module_& module) {
        module.def("limits", &limits);
        py::class_<Stream>(module, "Stream")
            .def(py::init<std::size_t, float, float, float, float, std::size_t>())
            .def("push", &Stream::push);
    }};

}  // namespace
}  // namespace myoarray::bindings
