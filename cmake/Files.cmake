# libvolute-io, which reads and writes files.
find_package(PNG QUIET)
if(NOT PNG_FOUND)
  volute_note_missing(libpng libpng-dev)
endif()

volute_sources(sources src/io src/io/formats src/io/formats/mrd src/io/formats/pulseq src/io/formats/twix
               src/io/formats/dicom src/io/source src/io/output src/io/job)
add_library(volute_io_objects OBJECT ${sources})
target_link_libraries(volute_io_objects PRIVATE volute_flags PNG::PNG ZLIB::ZLIB)
volute_load_later(volute_io_objects MATIO MODULE matio PACKAGE libmatio-dev)
volute_load_later(volute_io_objects LIBZIP MODULE libzip PACKAGE libzip-dev)
volute_load_later(volute_io_objects HDF5 MODULE hdf5 LIBRARY hdf5 HEADER hdf5.h PACKAGE libhdf5-dev)
volute_load_later(volute_io_objects EXPAT MODULE expat PACKAGE libexpat1-dev)
volute_load_later(volute_io_objects GIF LIBRARY gif HEADER gif_lib.h PACKAGE libgif-dev)
volute_load_later(volute_io_objects NIFTI LIBRARY nifti2 HEADER nifti2_io.h PACKAGE libnifti2-dev)

# The order matters. libvolute gives all that it exports, which includes whatever keeps state (ONE_COPY in
# src/core/error.h). The archive then adds private copies of the other routines.
add_library(volute_io SHARED $<TARGET_OBJECTS:volute_io_objects>)
add_library(volute::io ALIAS volute_io)
target_link_libraries(volute_io PUBLIC volute
  PRIVATE $<BUILD_INTERFACE:volute_internal> $<BUILD_INTERFACE:PNG::PNG> $<BUILD_INTERFACE:ZLIB::ZLIB>)
target_link_options(volute_io PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(volute_io PROPERTIES OUTPUT_NAME volute-io EXPORT_NAME io INSTALL_RPATH $ORIGIN)
volute_set_version(volute_io)
