find_package(nlohmann_json REQUIRED)

add_executable(cassmc_runtime_tests
  CommandTest.cpp DataTest.cpp IoTest.cpp ModelTest.cpp ObjectiveTest.cpp StartTest.cpp
  SupportTest.cpp ToyProgram.cpp TrainTest.cpp)
target_link_libraries(cassmc_runtime_tests
  PRIVATE cassmc_cli nlohmann_json::nlohmann_json GTest::gmock GTest::gtest_main)
set_target_properties(cassmc_runtime_tests PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
gtest_discover_tests(cassmc_runtime_tests TEST_PREFIX runtime. DISCOVERY_MODE PRE_TEST)
