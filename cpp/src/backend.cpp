#include "myoarray/backend.hpp"

#include <atomic>
#include <cstdint>

#include "dispatch.hpp"

#if defined(MYOARRAY_X86_64) && defined(_MSC_VER)
#include <intrin.h>
#elif defined(MYOARRAY_X86_64)
#include <cpuid.h>
#endif

namespace myoarray {
namespace {

#if defined(MYOARRAY_X86_64)
struct CpuidLeaf {
    std::uint32_t eax, ebx, ecx, edx;
};

CpuidLeaf cpuid(unsigned leaf) noexcept {
#if defined(_MSC_VER)
    int r[4];
    __cpuidex(r, static_cast<int>(leaf), 0);
    return {std::uint32_t(r[0]), std::uint32_t(r[1]), std::uint32_t(r[2]), std::uint32_t(r[3])};
#else
    CpuidLeaf r{};
    __cpuid_count(leaf, 0, r.eax, r.ebx, r.ecx, r.edx);
    return r;
#endif
}

/// The register sets that the operating system saves on a task switch (XCR0).
std::uint32_t saved_registers() noexcept {
#if defined(_MSC_VER)
    return static_cast<std::uint32_t>(_xgetbv(0));
#else
    std::uint32_t low = 0;
    std::uint32_t high = 0;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
#endif
}

constexpr bool has_all(std::uint32_t bits, std::uint32_t wanted) noexcept {
    return (bits & wanted) == wanted;
}

Backend widest_backend() noexcept {
    constexpr std::uint32_t fma_osxsave_avx = 1U << 12 | 1U << 27 | 1U << 28;
    constexpr std::uint32_t avx2 = 1U << 5;
    constexpr std::uint32_t avx512_f_dq_bw_vl = 1U << 16 | 1U << 17 | 1U << 30 | 1U << 31;
    constexpr std::uint32_t ymm_state = 0x06;
    constexpr std::uint32_t zmm_state = 0xE6;
    if (cpuid(0).eax < 7 || !has_all(cpuid(1).ecx, fma_osxsave_avx)) {
        return Backend::sse2;
    }
    const std::uint32_t features = cpuid(7).ebx;
    const std::uint32_t saved = saved_registers();
    if (!has_all(features, avx2) || !has_all(saved, ymm_state)) {
        return Backend::sse2;
    }
    return has_all(features, avx512_f_dq_bw_vl) && has_all(saved, zmm_state) ? Backend::avx512
                                                                             : Backend::avx2;
}
#elif defined(MYOARRAY_AARCH64)
Backend widest_backend() noexcept { return Backend::neon; }
#elif defined(MYOARRAY_HELIUM)
Backend widest_backend() noexcept { return Backend::helium; }
#else
Backend widest_backend() noexcept { return Backend::scalar; }
#endif

constexpr int not_chosen = -1;
std::atomic<int> chosen{not_chosen};

}  // namespace

const char* backend_name(Backend backend) noexcept {
    constexpr const char* names[] = {"scalar", "sse2", "avx2", "avx512", "neon", "helium"};
    return names[static_cast<int>(backend)];
}

bool backend_supported(Backend backend) noexcept {
    const Backend widest = widest_backend();
    if (widest == Backend::neon) {
        return backend == widest || backend == Backend::scalar;
    }
    return widest == Backend::helium ? backend == widest : backend <= widest;
}

Backend active_backend() noexcept {
    int backend = chosen.load(std::memory_order_relaxed);
    if (backend == not_chosen) {
        backend = static_cast<int>(widest_backend());
        chosen.store(backend, std::memory_order_relaxed);
    }
    return static_cast<Backend>(backend);
}

bool set_backend(Backend backend) noexcept {
    if (!backend_supported(backend)) {
        return false;
    }
    chosen.store(static_cast<int>(backend), std::memory_order_relaxed);
    return true;
}

}  // namespace myoarray
