# Language level, warnings and sanitizers, for every target of the project.
function(myoarray_set_options target)
    target_compile_features(${target} PUBLIC cxx_std_17)
    set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
    if(MSVC)
        target_compile_options(${target} PRIVATE
            /W4 /utf-8 /permissive- /bigobj $<$<BOOL:${MYOARRAY_WERROR}>:/WX>)
    else()
        target_compile_options(${target} PRIVATE
            -Wall -Wextra -Wshadow -Wvla $<$<BOOL:${MYOARRAY_WERROR}>:-Werror>)
    endif()
    if(MYOARRAY_SANITIZE)
        set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
        target_compile_options(${target} PRIVATE ${sanitizers} -fno-omit-frame-pointer)
        target_link_options(${target} PUBLIC ${sanitizers})
    endif()
endfunction()

# What the core adds: no exceptions, RTTI or errno, and no silent promotion to double.
function(myoarray_set_core_options target)
    myoarray_set_options(${target})
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
    target_include_directories(${target} PUBLIC
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:include>)
    if(NOT CMAKE_SYSTEM_NAME STREQUAL "Generic")
        set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    endif()
    if(MYOARRAY_PYTHON)
        set_target_properties(${target} PROPERTIES CXX_VISIBILITY_PRESET hidden)
    endif()
    if(MSVC)
        target_compile_options(${target} PRIVATE /GR-)
    else()
        target_compile_options(${target} PRIVATE
            -fno-exceptions -fno-rtti -fno-math-errno -fno-threadsafe-statics
            -Wpedantic -Wconversion -Wdouble-promotion)
    endif()
endfunction()
