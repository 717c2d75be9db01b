#pragma once

#include <atomic>
#include <cstddef>

/// A queue between one writer and one reader on the same core, either of which may be an
/// interrupt. It needs no lock. Items are written and read where they lie.
template <class T, std::size_t Capacity>
class Ring {
    static_assert(Capacity > 0 && (Capacity & (Capacity - 1)) == 0, "must be a power of two");

public:
    std::size_t size() const noexcept {
        const std::size_t count =
            written_.load(std::memory_order_relaxed) - read_.load(std::memory_order_relaxed);
        std::atomic_signal_fence(std::memory_order_acquire);
        return count;
    }

    std::size_t room() const noexcept { return Capacity - size(); }

    /// A free place, `ahead` < `room()`. The reader does not see it before `publish`.
    T& vacant(std::size_t ahead = 0) noexcept {
        return items_[(written_.load(std::memory_order_relaxed) + ahead) % Capacity];
    }

    void publish(std::size_t count = 1) noexcept { advance(written_, count); }

    /// The oldest item, if `size()` is not zero. It stays valid until `pop`.
    const T& front() const noexcept {
        return items_[read_.load(std::memory_order_relaxed) % Capacity];
    }

    /// How many items lie in a row in memory, from `front()` on.
    std::size_t contiguous() const noexcept {
        const std::size_t to_end = Capacity - read_.load(std::memory_order_relaxed) % Capacity;
        const std::size_t count = size();
        return count < to_end ? count : to_end;
    }

    void pop(std::size_t count = 1) noexcept { advance(read_, count); }

    /// Copies an item in, if there is room.
    bool push(const T& item) noexcept {
        if (room() == 0) {
            return false;
        }
        vacant() = item;
        publish();
        return true;
    }

    /// Moves the oldest item out, if there is one.
    [[nodiscard]] bool take(T& item) noexcept {
        if (size() == 0) {
            return false;
        }
        item = front();
        pop();
        return true;
    }

private:
    static void advance(std::atomic<std::size_t>& counter, std::size_t count) noexcept {
        std::atomic_signal_fence(std::memory_order_release);
        counter.store(counter.load(std::memory_order_relaxed) + count, std::memory_order_relaxed);
    }

    T items_[Capacity] = {};
    std::atomic<std::size_t> written_{0};
    std::atomic<std::size_t> read_{0};
};
