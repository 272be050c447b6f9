find_package(HDF5 REQUIRED COMPONENTS C)
find_package(nlohmann_json REQUIRED)

add_executable(conformance-tests
  Checks.cpp
  Hdf5.cpp
  Main.cpp
  Models.cpp
  Problem.cpp
  Process.cpp
  Stage.cpp
  Target.cpp
  IdentityTest.cpp
  MatricesTest.cpp
  PoissonTest.cpp
  ScenarioTest.cpp
  SizeTest.cpp
  ThreadTest.cpp
  TiedActionsTest.cpp
  TruncationTest.cpp)
target_link_libraries(conformance-tests
  PRIVATE cassmc-reference GTest::gtest HDF5::HDF5 nlohmann_json::nlohmann_json)

# Each target is a single test because each model is compiled once for each process.
add_test(NAME conformance-cpu
  COMMAND conformance-tests --compiler=$<TARGET_FILE:cassmc> --gtest_filter=-GpuTiles/Size.*)
add_test(NAME conformance-cuda
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run-cuda $<TARGET_FILE_DIR:cassmc>)
set_tests_properties(conformance-cuda PROPERTIES SKIP_RETURN_CODE 77)
