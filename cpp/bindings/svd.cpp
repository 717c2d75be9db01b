#include "myoarray/svd.hpp"

#include <algorithm>

#include "binding.hpp"

namespace myoarray::bindings {
namespace {

template <class T>
py::tuple decompose_stack(const Array<T>& a, unsigned max_sweeps) {
    require(a.ndim() == 3 && a.size() > 0, "a must have shape (count, rows, columns), none zero");
    const std::size_t count = extent(a, 0);
    const std::size_t rows = extent(a, 1);
    const std::size_t columns = extent(a, 2);
    const std::size_t k = std::min(rows, columns);
    auto u = new_array<T>(count, rows, k);
    auto s = new_array<T>(count, k);
    auto vt = new_array<T>(count, k, columns);
    const SvdFactors<T> factors{rows, columns, mutable_view(u), mutable_view(s), mutable_view(vt)};
    std::vector<T> workspace(svd_stack_workspace_size(rows, columns));
    SvdResult result;
    {
        const py::gil_scoped_release unlocked;
        result = svd_stack(factors, view(a), workspace, max_sweeps);
    }
    return py::make_tuple(u, s, vt, result.status == Status::ok, result.sweeps);
}

template <class T>
void define(py::module_& module) {
    module.def("decompose", &decompose_stack<T>, py::arg("a").noconvert(),
               py::arg("max_sweeps") = svd_default_sweeps);
}

const Submodule submodule{"svd", [](py::module_& module) {
                              define<float>(module);
                              define<double>(module);
                          }};

}  // namespace
}  // namespace myoarray::bindings
