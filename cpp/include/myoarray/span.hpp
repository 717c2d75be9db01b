#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

namespace myoarray {

/// A view of contiguous memory that the caller owns.
template <class T>
class Span {
public:
    constexpr Span() noexcept = default;
    constexpr Span(T* data, std::size_t size) noexcept : data_(data), size_(size) {}

    template <std::size_t N>
    constexpr Span(T (&array)[N]) noexcept : data_(array), size_(N) {}

    /// From std::array, std::vector or another Span.
    template <class Container, class = std::enable_if_t<std::is_convertible_v<
                                   decltype(std::declval<Container&>().data()), T*>>>
    constexpr Span(
        Container&& container) noexcept  // NOLINT(bugprone-forwarding-reference-overload)
        : data_(container.data()), size_(container.size()) {}

    constexpr T* data() const noexcept { return data_; }
    constexpr std::size_t size() const noexcept { return size_; }
    constexpr bool empty() const noexcept { return size_ == 0; }
    constexpr T* begin() const noexcept { return data_; }
    constexpr T* end() const noexcept { return data_ + size_; }
    constexpr T& operator[](std::size_t index) const noexcept { return data_[index]; }

    constexpr Span subspan(std::size_t offset, std::size_t count) const noexcept {
        return {data_ + offset, count};
    }

private:
    T* data_ = nullptr;
    std::size_t size_ = 0;
};

/// A view of a row-major matrix, such as signals of shape (channels, samples).
/// Rows lie `stride` elements apart, so that an epoch of a recording needs no copy.
template <class T>
struct Rows {
    T* data = nullptr;
    std::size_t count = 0;
    std::size_t length = 0;
    std::size_t stride = 0;

    constexpr T* operator[](std::size_t row) const noexcept { return data + row * stride; }
    constexpr Span<T> row(std::size_t index) const noexcept { return {(*this)[index], length}; }

    template <class U = T, class = std::enable_if_t<!std::is_const_v<U>>>
    constexpr operator Rows<const U>() const noexcept {
        return {data, count, length, stride};
    }
};

}  // namespace myoarray
