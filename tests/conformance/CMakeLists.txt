add_executable(conformance-tests
  Checks.cpp
  Hdf5.cpp
  Main.cpp
  Models.cpp
  Problem.cpp
  Process.cpp
  Stage.cpp
  Target.cpp
  ExperimentTest.cpp
  IdentityTest.cpp
  KernelTest.cpp
  MatricesTest.cpp
  CountTest.cpp
  OwnProcessTest.cpp
  ScenarioTest.cpp
  SizeTest.cpp
  SteadyActionsTest.cpp
  ThreadTest.cpp
  TiedActionsTest.cpp
  TruncationTest.cpp)
target_link_libraries(conformance-tests
  PRIVATE cassmc-reference GTest::gtest library::hdf5 nlohmann_json::nlohmann_json)

# Each model is compiled once for each process, so there are few processes. The quick one has a field
# in every build, factors and counts.
set(quick */block20:*/gpfa:*/poisson_factors)
set(on_cpu ${gtest} conformance-tests --compiler=$<TARGET_FILE:cassmc>)
cassmc_suite(conformance-quick QUICK COST 30 ${on_cpu} --gtest_filter=${quick})
cassmc_suite(conformance-cpu COST 200 ${on_cpu} --gtest_filter=-GpuTiles/Size.*:${quick})
cassmc_suite(conformance-cuda COST 250
  ${gtest} ${CMAKE_CURRENT_SOURCE_DIR}/run-cuda $<TARGET_FILE_DIR:cassmc>)
