# A Cortex-M with an FPU, and no operating system.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR arm)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_CXX_COMPILER arm-none-eabi-g++)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)

set(MYOARRAY_CPU cortex-m4 CACHE STRING "cortex-m4, cortex-m7 or cortex-m55")
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES MYOARRAY_CPU)
if(MYOARRAY_CPU STREQUAL cortex-m4)
    set(fpu -mfpu=fpv4-sp-d16)
elseif(MYOARRAY_CPU STREQUAL cortex-m7)
    set(fpu -mfpu=fpv5-sp-d16)  # runs on those with double precision too
elseif(MYOARRAY_CPU STREQUAL cortex-m55)
    set(fpu "")  # all that it has, with Helium
else()
    message(FATAL_ERROR "MYOARRAY_CPU must be cortex-m4, cortex-m7 or cortex-m55, not '${MYOARRAY_CPU}'")
endif()

set(CMAKE_C_FLAGS "-mcpu=${MYOARRAY_CPU} -mthumb -mfloat-abi=hard ${fpu} \
-O3 -g -ffp-contract=fast -fno-math-errno -ffunction-sections -fdata-sections")
set(CMAKE_CXX_FLAGS "${CMAKE_C_FLAGS} -fno-exceptions -fno-rtti -fno-threadsafe-statics")
set(CMAKE_EXE_LINKER_FLAGS "-nostartfiles -Wl,--gc-sections")
