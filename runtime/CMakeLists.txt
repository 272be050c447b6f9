find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(HDF5 1.10 REQUIRED COMPONENTS C)
find_package(nlohmann_json REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
# matio has no CMake package, and Debian's for libzip needs tools that it does not depend on.
find_path(MATIO_INCLUDE_DIR matio.h REQUIRED)
find_library(MATIO_LIBRARY matio REQUIRED)
find_path(ZIP_INCLUDE_DIR zip.h REQUIRED)
find_library(ZIP_LIBRARY zip REQUIRED)

include(${PROJECT_SOURCE_DIR}/cmake/Layers.cmake)

# Each layer may include only the headers of those that it uses, and of what they use.
cassmc_layer(base LINK PUBLIC fmt::fmt Threads::Threads PRIVATE Eigen3::Eigen ${CMAKE_DL_LIBS})
cassmc_layer(engine USES base LINK PRIVATE Eigen3::Eigen nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
cassmc_layer(formats USES base LINK PRIVATE hdf5::hdf5 ${MATIO_LIBRARY} ${ZIP_LIBRARY} ZLIB::ZLIB)
cassmc_layer(recording USES engine formats LINK PRIVATE nlohmann_json::nlohmann_json)
cassmc_layer(fitting USES recording LINK PRIVATE Eigen3::Eigen)
cassmc_layer(app USES fitting LINK PRIVATE CLI11::CLI11 Eigen3::Eigen nlohmann_json::nlohmann_json)

target_include_directories(cassmc_formats SYSTEM PRIVATE ${MATIO_INCLUDE_DIR} ${ZIP_INCLUDE_DIR})
# It is nearly all options and formatting, which build much sooner this way.
target_compile_options(cassmc_app PRIVATE $<$<CONFIG:Release>:-O1>)
# An object of its own, so that a program with another main() can link the rest.
set_source_files_properties(app/Main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# cassmc links a model's object file with this one archive, which has main(), and then with
# CASSMC_LINK_LIBRARIES. They go by the names that programs load them by, so that compiling a model
# needs none of their development packages.
set(objects base engine formats recording fitting app)
list(TRANSFORM objects REPLACE ".+" "$<TARGET_OBJECTS:cassmc_\\0>")
add_library(cassmc_runtime STATIC ${objects})
list(GET HDF5_C_LIBRARIES 0 hdf5_library)
get_target_property(fmt_library fmt::fmt LOCATION)
set(libraries)
foreach(library ${MATIO_LIBRARY} ${ZIP_LIBRARY} ${ZLIB_LIBRARIES} ${hdf5_library} ${fmt_library})
  file(REAL_PATH ${library} library)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${library} OUTPUT_VARIABLE headers)
  if(headers MATCHES "SONAME +([^\n]+)")
    cmake_path(REPLACE_FILENAME library ${CMAKE_MATCH_1})
  endif()
  list(APPEND libraries ${library})
endforeach()
set_target_properties(cassmc_runtime PROPERTIES
  ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/cassmc
  CASSMC_LINK_LIBRARIES "${libraries}")
