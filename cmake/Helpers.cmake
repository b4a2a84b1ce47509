# Flags that every target of this project shares.
add_library(volute_flags INTERFACE)
target_include_directories(volute_flags INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(volute_flags INTERFACE _GNU_SOURCE VOLUTE_VERSION="${PROJECT_VERSION}")
target_compile_options(volute_flags INTERFACE
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
  -Wno-overlength-strings -Wno-format-nonliteral -fno-math-errno $<$<C_COMPILER_ID:Clang>:-Wno-pass-failed>
  $<$<BOOL:${VOLUTE_WERROR}>:-Werror>)
target_link_libraries(volute_flags INTERFACE OpenMP::OpenMP_C Threads::Threads m ${CMAKE_DL_LIBS})
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64 AND CMAKE_C_COMPILER_ID STREQUAL GNU AND CMAKE_C_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 for Arm crashes when it vectorises some loops that find a maximum or a minimum.
  target_compile_options(volute_flags INTERFACE -fno-builtin-fmax -fno-builtin-fmaxf -fno-builtin-fmin -fno-builtin-fminf)
endif()
if(VOLUTE_SANITIZE)
  target_compile_options(volute_flags INTERFACE
    -fsanitize=${VOLUTE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_link_options(volute_flags INTERFACE -fsanitize=${VOLUTE_SANITIZE})
endif()

# These two gather the libraries that the build lacks, so that one message can name all their packages.
function(volute_note_missing library)
  set_property(GLOBAL APPEND PROPERTY volute_missing_libraries ${library})
  set_property(GLOBAL APPEND PROPERTY volute_missing_packages ${ARGN})
endfunction()

function(volute_refuse_missing)
  get_property(libraries GLOBAL PROPERTY volute_missing_libraries)
  get_property(packages GLOBAL PROPERTY volute_missing_packages)
  if(libraries)
    list(JOIN libraries ", " libraries)
    list(JOIN packages " " packages)
    message(FATAL_ERROR "volute cannot find ${libraries}. On Debian or Ubuntu:\n  sudo apt install ${packages}\n")
  endif()
endfunction()

# A wheel holds no links, so there a library has one name and no version.
function(volute_set_version target)
  if(NOT (top_level AND SKBUILD))
    set_target_properties(${target} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
  endif()
endfunction()

# auditwheel copies only linked libraries into a wheel, and renames them. So a wheel gets an empty module that links
# the library, and volute loads that. Sets `variable` to its file's name.
function(volute_stand_for name library variable)
  string(TOLOWER volute-${name} module)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.c CONTENT "int volute_empty;\n")
  add_library(${module} MODULE ${PROJECT_BINARY_DIR}/empty.c)
  target_link_libraries(${module} PRIVATE -Wl,--no-as-needed ${library})
  install(TARGETS ${module} DESTINATION volute)
  set(${variable} lib${module}.so PARENT_SCOPE)
endfunction()

# Compiles `target` against a library that it loads on first use (src/core/library.h): adds the headers, and
# defines <NAME>_SONAME. MODULE is a pkg-config name; without it, LIBRARY and HEADER are searched for.
# PACKAGE is the Debian package that messages name if the library is missing.
# A wheel carries it, unless it is PART_OF_THE_DRIVER of a GPU.
function(volute_load_later target name)
  cmake_parse_arguments(arg "PART_OF_THE_DRIVER" "MODULE;LIBRARY;HEADER;PACKAGE" "" ${ARGN})
  if(arg_MODULE)
    pkg_check_modules(volute_${name} QUIET ${arg_MODULE})
  endif()
  if(volute_${name}_FOUND)
    list(GET volute_${name}_LINK_LIBRARIES 0 library)
    set(headers ${volute_${name}_INCLUDE_DIRS})
  elseif(arg_LIBRARY) # some distributions ship the library without its .pc file
    find_library(volute_${name}_LIBRARY ${arg_LIBRARY} PATH_SUFFIXES hdf5/serial)
    find_path(volute_${name}_HEADERS ${arg_HEADER} PATH_SUFFIXES nifti hdf5/serial)
    set(library ${volute_${name}_LIBRARY})
    set(headers ${volute_${name}_HEADERS})
  endif()
  if(NOT volute_${name}_FOUND AND NOT (volute_${name}_LIBRARY AND volute_${name}_HEADERS))
    volute_note_missing(${name} ${arg_PACKAGE})
    return()
  endif()
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${library} OUTPUT_VARIABLE description)
  if(NOT description MATCHES "SONAME +([^ \n]+)")
    message(FATAL_ERROR "${library} is not a shared library")
  endif()
  set(soname ${CMAKE_MATCH_1})
  set_property(GLOBAL APPEND PROPERTY volute_loaded_later ${soname})
  # The dynamic loader does not search CMAKE_PREFIX_PATH. A link from or to a system folder leaves the choice to it.
  get_filename_component(real ${library} REALPATH)
  get_filename_component(folder ${real} DIRECTORY)
  get_filename_component(found_in ${library} DIRECTORY)
  if(NOT folder IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES AND NOT found_in IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES)
    set(soname ${folder}/${soname})
  endif()
  if(VOLUTE_CARRY AND NOT arg_PART_OF_THE_DRIVER)
    volute_stand_for(${name} ${library} soname)
  endif()
  target_compile_definitions(${target} PRIVATE ${name}_SONAME="${soname}" ${name}_SONAME_PACKAGE="${arg_PACKAGE}")
  target_include_directories(${target} SYSTEM PRIVATE ${headers})
endfunction()

# Adds to `target` the NUL-terminated array `symbol`, which holds the given files one after another.
function(volute_embed target symbol)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/ OUTPUT_VARIABLE files)
  set(output ${CMAKE_CURRENT_BINARY_DIR}/embedded/${symbol}.c)
  add_custom_command(OUTPUT ${output} DEPENDS ${files} ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake VERBATIM
    COMMAND ${CMAKE_COMMAND} -Dsymbol=${symbol} "-Dfiles=${files}" -Doutput=${output}
            -P ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake)
  target_sources(${target} PRIVATE ${output})
endfunction()

# Sets `variable` to the C files directly in the given folders.
function(volute_sources variable)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/)
  list(TRANSFORM ARGN APPEND /*.c)
  file(GLOB found CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${found} PARENT_SCOPE)
endfunction()

# Compiles the CPU's inner loops for one vector level. Further arguments are compiler flags.
function(volute_vector_level level lanes)
  volute_sources(sources src/backend/cpu/simd)
  add_library(volute_${level} OBJECT ${sources})
  target_link_libraries(volute_${level} PRIVATE volute_flags)
  target_compile_definitions(volute_${level} PRIVATE LEVEL=${level} LANES=${lanes})
  # Vectors are passed only between inlined functions, so the ABI warning does not apply.
  target_compile_options(volute_${level} PRIVATE -ffp-contract=fast -Wno-psabi ${ARGN})
endfunction()
