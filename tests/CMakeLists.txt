pkg_check_modules(CRITERION REQUIRED QUIET IMPORTED_TARGET criterion)
find_program(VOLUTE_PYTHON python3 HINTS ${PROJECT_SOURCE_DIR}/build-tools/bin REQUIRED)

volute_vector_level(wide 16)
volute_sources(sources tests/unit)
add_executable(unit_tests ${sources} $<TARGET_OBJECTS:volute_wide>)
target_link_libraries(unit_tests PRIVATE volute_tools PkgConfig::CRITERION)
target_compile_options(unit_tests PRIVATE -Wno-missing-prototypes -Wno-pedantic)
if(CMAKE_CROSSCOMPILING AND CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64)
  target_sources(unit_tests PRIVATE aarch64/emulated_exec.c)
endif()

add_executable(portable_tests unit/platform.c ${PROJECT_SOURCE_DIR}/src/core/platform/portable.c)
target_link_libraries(portable_tests PRIVATE volute_flags PkgConfig::CRITERION)
target_compile_options(portable_tests PRIVATE -Wno-missing-prototypes -Wno-pedantic)

# Tests share the cores, so idle threads must sleep. They leave the user's caches alone.
# The fused engine compiles once for all sizes, and clFFT for each, so only some tests ask for that.
# clFFT deletes its plans through the wrong type, which is none of our doing.
set(environment OMP_WAIT_POLICY=passive VOLUTE_FFT=fused XDG_CACHE_HOME=${PROJECT_SOURCE_DIR}/build-tools/cache
    PYTHONDONTWRITEBYTECODE=1 VOLUTE=$<TARGET_FILE:volute_program> VOLUTE_UNIT_TESTS=$<TARGET_FILE:unit_tests>
    VOLUTE_OPENCL=$<BOOL:${VOLUTE_OPENCL}> VOLUTE_SANITIZE=${VOLUTE_SANITIZE}
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:print_suppressions=0
    ASAN_OPTIONS=exitcode=99:allocator_may_return_null=1:intercept_tls_get_addr=0:new_delete_type_mismatch=0
    UBSAN_OPTIONS=exitcode=99
    TSAN_OPTIONS=exitcode=99:halt_on_error=1:ignore_noninstrumented_modules=1:allocator_may_return_null=1)

function(volute_test name)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 600
                       FAIL_REGULAR_EXPRESSION "(ERROR|WARNING): [A-Za-z]+Sanitizer")
endfunction()

volute_test(unit.cpu $<TARGET_FILE:unit_tests> -j1 --filter "cpu/*")
volute_test(unit.portable $<TARGET_FILE:portable_tests> -j1)
if(VOLUTE_OPENCL)
  volute_test(unit.opencl $<TARGET_FILE:unit_tests> -j1 --filter "@(opencl|kernels)/*")
endif()

file(GLOB modules CONFIGURE_DEPENDS command/test_*.py)
foreach(module IN LISTS modules)
  string(REGEX REPLACE ".*/test_(.*)\\.py" "\\1" name ${module})
  volute_test(command.${name} ${VOLUTE_PYTHON} -m pytest -q -rs -p no:cacheprovider ${module})
endforeach()

# The longest start first, so that no core stands idle at the end.
set_tests_properties(command.page command.opencl command.option_pairs PROPERTIES COST 60)
