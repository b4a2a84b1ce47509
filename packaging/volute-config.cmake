# find_package(volute) gives the target volute::volute, and volute::io if libvolute-io was built.
include("${CMAKE_CURRENT_LIST_DIR}/volute-targets.cmake")
