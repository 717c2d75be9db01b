#include <pybind11/stl.h>

#include <chrono>
#include <optional>

#include "binding.hpp"
#include "myoarray/joint_diagonalization.hpp"

namespace myoarray::bindings {
namespace {

using Clock = std::chrono::steady_clock;

/// Lets Ctrl-C through. Taking the GIL can mean a wait, so it looks only now and then.
bool interrupted(void* context) {
    auto& last_look = *static_cast<Clock::time_point*>(context);
    if (Clock::now() - last_look < std::chrono::milliseconds(50)) {
        return false;
    }
    last_look = Clock::now();
    const py::gil_scoped_acquire locked;
    return PyErr_CheckSignals() != 0;
}

template <class T>
py::tuple diagonalize(const Array<T>& values, bool low_rank, const Array<T>& weights,
                      const Array<T>& subtract, std::optional<T> tolerance,
                      std::size_t max_sweeps) {
    require(values.ndim() == 3 && values.size() > 0, "values must have three axes, none empty");
    const JointShape shape{extent(values, 0), extent(values, 1), low_rank ? extent(values, 2) : 0};
    const JointProblem<T> problem{shape, view(values), view(weights), view(subtract)};
    auto vectors = new_array<T>(shape.size, shape.size);
    auto workspace = new_array<T>(joint_workspace_size<T>(shape));
    const Span<T> out = mutable_view(vectors);
    const Span<T> scratch = mutable_view(workspace);
    auto last_look = Clock::now();
    const JointOptions<T> options{tolerance.value_or(JointOptions<T>{}.tolerance), max_sweeps,
                                  &interrupted, &last_look};
    JointReport<T> report;
    {
        const py::gil_scoped_release unlocked;
        const Status status = joint_diagonalize(problem, out, scratch, report, options);
        require_ok(status == Status::not_converged ? Status::ok : status);
    }
    if (PyErr_Occurred() != nullptr) {
        throw py::error_already_set();
    }
    return py::make_tuple(vectors, report.sweeps, report.residual, report.converged);
}

const Submodule submodule{"joint", [](py::module_& module) {
                              module.def("diagonalize", &diagonalize<float>);
                              module.def("diagonalize", &diagonalize<double>);
                          }};

}  // namespace
}  // namespace myoarray::bindings
