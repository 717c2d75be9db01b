#pragma once

// What the binding files share. Each file adds one submodule to myoarray._core.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstddef>
#include <string>
#include <vector>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray::bindings {

namespace py = pybind11;

/// A C-contiguous array; other layouts and safely convertible types are copied on the way in.
/// Declare an argument that is written to with `py::arg(...).noconvert()`.
template <class T>
using Array = py::array_t<T, py::array::c_style>;

/// Define one at namespace scope to add the submodule `name`.
struct Submodule {
    using Bind = void (*)(py::module_&);

    Submodule(const char* submodule_name, Bind bind_function) noexcept
        : name(submodule_name), bind(bind_function), next(first) {
        first = this;
    }

    const char* name;
    Bind bind;
    const Submodule* next;
    static inline const Submodule* first = nullptr;
};

/// Raises ValueError. Messages for users come from Python; these only guard the core.
inline void require(bool condition, const char* message) {
    if (!condition) {
        throw py::value_error(message);
    }
}

inline void require_ok(Status status) {
    if (status != Status::ok) {
        throw py::value_error("the core refused its arguments (status " +
                              std::to_string(static_cast<int>(status)) + ")");
    }
}

inline std::size_t extent(const py::array& array, py::ssize_t axis) {
    return static_cast<std::size_t>(array.shape(axis));
}

template <class T, class... Extents>
Array<T> new_array(Extents... extents) {
    return Array<T>(std::vector<py::ssize_t>{static_cast<py::ssize_t>(extents)...});
}

template <class T>
Span<const T> view(const Array<T>& array) {
    return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
Span<T> mutable_view(Array<T>& array) {
    return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

}  // namespace myoarray::bindings
