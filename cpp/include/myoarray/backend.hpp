#pragma once

namespace myoarray {

/// The instruction sets that the kernels are compiled for.
enum class Backend { scalar, sse2, avx2, avx512, neon, helium };

inline constexpr Backend all_backends[] = {Backend::scalar, Backend::sse2, Backend::avx2,
                                           Backend::avx512, Backend::neon, Backend::helium};

const char* backend_name(Backend backend) noexcept;

/// True if this build holds the back end, and the processor and operating system can run it.
bool backend_supported(Backend backend) noexcept;

/// The back end in use: the widest supported one, unless `set_backend` chose another.
Backend active_backend() noexcept;

/// Chooses a back end for the whole process. Returns false, and changes nothing, if it is not
/// supported. No other thread may be inside the library meanwhile.
[[nodiscard]] bool set_backend(Backend backend) noexcept;

}  // namespace myoarray
