# libvolute. The program and the tests link the same objects statically, which starts faster.
pkg_check_modules(volute_FFTW QUIET IMPORTED_TARGET fftw3f)
if(NOT volute_FFTW_FOUND)
  volute_note_missing(fftw3f libfftw3-dev)
endif()

volute_sources(sources src/core src/core/maths src/scan src/scan/basis src/scan/quantities src/recon/model src/recon/solver src/recon/calibrate src/recon/unknowns src/recon/repair
               src/recon/plan src/recon/series src/device src/backend src/backend/cpu)
add_library(volute_objects OBJECT ${sources})
target_link_libraries(volute_objects PRIVATE volute_flags PkgConfig::volute_FFTW)
target_compile_definitions(volute_objects PRIVATE $<$<BOOL:${VOLUTE_REFIT}>:VOLUTE_REFIT>)
volute_load_later(volute_objects LAPACK LIBRARY lapack HEADER lapack.h PACKAGE liblapacke-dev)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT VOLUTE_PORTABLE)
  target_sources(volute_objects PRIVATE src/core/platform/linux.c)
else()
  target_sources(volute_objects PRIVATE src/core/platform/portable.c)
endif()

if(VOLUTE_OPENCL)
  volute_sources(sources src/backend/opencl)
  list(FILTER sources EXCLUDE REGEX "absent\\.c$")
  target_sources(volute_objects PRIVATE ${sources})
  volute_load_later(volute_objects OPENCL LIBRARY OpenCL HEADER CL/cl.h PACKAGE ocl-icd-opencl-dev PART_OF_THE_DRIVER)
  volute_load_later(volute_objects CLFFT LIBRARY clFFT HEADER clFFT.h PACKAGE libclfft-dev PART_OF_THE_DRIVER)
  volute_embed(volute_objects kernel_source kernels/common.cl kernels/vector.cl kernels/huber.cl kernels/balance.cl
               kernels/convolution.cl kernels/fused.cl kernels/depth.cl kernels/nufft.cl kernels/exact.cl
               kernels/psf.cl kernels/maps.cl kernels/terms.cl kernels/newton.cl)
else()
  target_sources(volute_objects PRIVATE src/backend/opencl/absent.c)
endif()

volute_vector_level(portable 4)
set(objects $<TARGET_OBJECTS:volute_objects> $<TARGET_OBJECTS:volute_portable>)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  volute_vector_level(avx2 8 -mavx2 -mfma)
  volute_vector_level(avx512 16 -mavx512f -mavx2 -mfma)
  list(APPEND objects $<TARGET_OBJECTS:volute_avx2> $<TARGET_OBJECTS:volute_avx512>)
endif()

add_library(volute_internal STATIC EXCLUDE_FROM_ALL ${objects})
target_link_libraries(volute_internal PUBLIC volute_flags PkgConfig::volute_FFTW)

add_library(volute SHARED ${objects})
add_library(volute::volute ALIAS volute)
target_link_libraries(volute PRIVATE $<BUILD_INTERFACE:volute_flags> $<BUILD_INTERFACE:PkgConfig::volute_FFTW>)
target_include_directories(volute INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
volute_set_version(volute)
