# The core. Files in src/ are compiled once; files in src/kernels/ once for each back end.
file(GLOB common_sources CONFIGURE_DEPENDS src/*.cpp)
file(GLOB kernel_sources CONFIGURE_DEPENDS src/kernels/*.cpp)

# Ask the compiler, not the host, so that cross builds get the right back ends.
include(CheckCXXSourceCompiles)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
check_cxx_source_compiles("#if !defined(__x86_64__) && !defined(_M_X64)\n#error\n#endif\nint x;"
                          MYOARRAY_X86_64)
check_cxx_source_compiles("#if !defined(__aarch64__) && !defined(_M_ARM64)\n#error\n#endif\nint x;"
                          MYOARRAY_AARCH64)

set(backends scalar)  # or Helium, where the compiler's flags have it (src/dispatch.hpp)
if(MYOARRAY_X86_64)
    list(APPEND backends sse2 avx2 avx512)
elseif(MYOARRAY_AARCH64)
    list(APPEND backends neon)
endif()
if(MSVC)
    set(avx2_flags /arch:AVX2)
    set(avx512_flags /arch:AVX512)
else()
    set(avx2_flags -mavx2 -mfma)
    set(avx512_flags -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma)
    if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
        # GCC does not align the stack for wide registers on Windows (its bug 54412).
        list(APPEND avx2_flags -Wa,-muse-unaligned-vector-move)
        list(APPEND avx512_flags -Wa,-muse-unaligned-vector-move)
    endif()
endif()

add_library(myoarray STATIC ${common_sources})
add_library(myoarray::myoarray ALIAS myoarray)
myoarray_set_core_options(myoarray)
if(CMAKE_SYSTEM_NAME STREQUAL "Generic")
    # These run once an epoch; unrolled, they would take a third of a small flash.
    set_source_files_properties(src/delay_fit.cpp src/propagation.cpp src/stream_epoch.cpp
                                PROPERTIES COMPILE_OPTIONS -O2)
endif()
if(UNIX)
    target_link_libraries(myoarray INTERFACE m)  # a C program does not get it by itself
endif()

# Narrow back ends come first: of several copies of an inline function the linker keeps the first.
foreach(backend IN LISTS backends)
    string(TOUPPER ${backend} name)
    add_library(myoarray_${backend} OBJECT ${kernel_sources})
    myoarray_set_core_options(myoarray_${backend})
    target_compile_definitions(myoarray_${backend} PRIVATE MYOARRAY_TARGET_${name})
    target_compile_options(myoarray_${backend} PRIVATE ${${backend}_flags})
    # `if constexpr` leaves some functions unused on some back ends.
    target_compile_options(myoarray_${backend} PRIVATE
        $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-unneeded-internal-declaration>)
    target_sources(myoarray PRIVATE $<TARGET_OBJECTS:myoarray_${backend}>)
endforeach()

include(CMakePackageConfigHelpers)
write_basic_package_version_file(myoarrayConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS myoarray EXPORT myoarray ARCHIVE DESTINATION lib)
install(DIRECTORY include/ DESTINATION include)
install(EXPORT myoarray NAMESPACE myoarray:: FILE myoarrayConfig.cmake DESTINATION lib/cmake/myoarray)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/myoarrayConfigVersion.cmake DESTINATION lib/cmake/myoarray)
