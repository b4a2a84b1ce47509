# What `cmake --install` gives. No installed file names the prefix, so the tree can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(generated ${PROJECT_BINARY_DIR}/packaging)

install(TARGETS volute EXPORT volute INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
set(modules volute)
if(TARGET volute_io)
  install(TARGETS volute_io EXPORT volute)
  install(DIRECTORY include/volute TYPE INCLUDE)
  list(APPEND modules volute-io)
else()
  install(DIRECTORY include/volute TYPE INCLUDE PATTERN io.h EXCLUDE)
endif()
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/volute RENAME copyright)

# The libraries' own dependencies are private, so the exported targets are the whole package.
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/volute)
install(EXPORT volute NAMESPACE volute:: FILE volute-targets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(${generated}/volute-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES packaging/volute-config.cmake ${generated}/volute-config-version.cmake DESTINATION ${package_folder})

file(RELATIVE_PATH lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
foreach(module IN LISTS modules)
  configure_file(packaging/${module}.pc.in ${generated}/${module}.pc @ONLY)
  install(FILES ${generated}/${module}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()

if(VOLUTE_PROGRAM)
  install(TARGETS volute_program)
  install(FILES packaging/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
          RENAME volute)
  install(FILES matlab/volute.m DESTINATION ${CMAKE_INSTALL_DATADIR}/volute/matlab)
endif()

# Writing the man page takes running the program.
if(VOLUTE_PROGRAM AND NOT CMAKE_CROSSCOMPILING)
  set(template ${PROJECT_SOURCE_DIR}/packaging/volute.1.in)
  add_custom_command(OUTPUT ${generated}/volute.1 VERBATIM
    DEPENDS volute_program ${template} ${PROJECT_SOURCE_DIR}/cmake/Manual.cmake
    COMMAND ${CMAKE_COMMAND} -Dprogram=$<TARGET_FILE:volute_program> -Dversion=${PROJECT_VERSION}
            -Dtemplate=${template} -Doutput=${generated}/volute.1 -P ${PROJECT_SOURCE_DIR}/cmake/Manual.cmake)
  add_custom_target(volute_manual ALL DEPENDS ${generated}/volute.1)
  install(FILES ${generated}/volute.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()
