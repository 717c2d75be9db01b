#include "myoarray/units.h"

#include <mutex>
#include <string_view>

#include "binding.hpp"

namespace myoarray::bindings {
namespace {

class UnitStream {
public:
    explicit UnitStream(const py::bytes& calibration) {
        const std::string_view bytes = calibration;
        require(myoarray_units_check(bytes.data(), bytes.size(), &info_) == MYOARRAY_OK,
                "the core refused the calibration");
        memory_.resize(info_.memory_bytes);
        require_ok(static_cast<Status>(myoarray_units_init(
            bytes.data(), bytes.size(), memory_.data(), memory_.size(), &stream_)));
    }

    py::list push(const Array<float>& block_uv) {
        require(block_uv.ndim() == 2 && extent(block_uv, 0) == info_.channels,
                "block_uv must have shape (channels, samples)");
        const std::size_t samples = extent(block_uv, 1);
        std::vector<myoarray_discharge> discharges;
        {
            const py::gil_scoped_release unlocked;
            const std::scoped_lock alone(mutex_);
            discharges.resize(myoarray_units_room(stream_, samples));
            std::size_t found = 0;
            require_ok(static_cast<Status>(myoarray_units_push(
                stream_, block_uv.data(), samples, discharges.data(), discharges.size(), &found)));
            discharges.resize(found);
        }
        py::list fields;
        for (const myoarray_discharge& discharge : discharges) {
            fields.append(py::make_tuple(discharge.unit, discharge.sample));
        }
        return fields;
    }

    py::tuple status() {
        const std::scoped_lock alone(mutex_);
        const auto those = [&](auto holds, std::size_t count) {
            py::list indices;
            for (std::size_t index = 0; index < count; ++index) {
                if (holds(stream_, index) != 0) {
                    indices.append(index);
                }
            }
            return py::tuple(indices);
        };
        return py::make_tuple(myoarray_units_state(stream_),
                              those(myoarray_units_is_lost, info_.units),
                              those(myoarray_units_is_bad, info_.channels));
    }

private:
    myoarray_units_info info_{};
    std::vector<unsigned char> memory_;
    myoarray_units* stream_ = nullptr;
    std::mutex mutex_;
};

/// None if the core refuses the calibration.
py::object check(const py::bytes& calibration) {
    const std::string_view bytes = calibration;
    myoarray_units_info info{};
    if (myoarray_units_check(bytes.data(), bytes.size(), &info) != MYOARRAY_OK) {
        return py::none();
    }
    return py::make_tuple(info.channels, info.units, info.memory_bytes, info.fs_hz, info.latency_s);
}

void bind(py::module_& module) {
    module.def("check", &check);
    py::class_<UnitStream>(module, "UnitStream")
        .def(py::init<const py::bytes&>())
        .def("push", &UnitStream::push)
        .def("status", &UnitStream::status);
}

const Submodule submodule{"decoding", bind};

}  // namespace
}  // namespace myoarray::bindings
