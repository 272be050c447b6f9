find_package(Eigen3 3.4 REQUIRED NO_MODULE)

# The only part that sees the compiler. The tests hand it text, and so share no code with it.
cassmc_library(operator_test_targets SOURCES CpuExecutable.cpp LINK cassmc_pipelines cassmc_cpu)

add_executable(operator_tests
  Check.cpp
  LoopTest.cpp
  Operators.cpp
  OperatorTest.cpp
  Program.cpp
  RoutineTest.cpp)
target_compile_options(operator_tests PRIVATE ${CASSMC_COMPILER_OPTIONS})
target_link_libraries(operator_tests PRIVATE operator_test_targets Eigen3::Eigen GTest::gtest_main)
add_test(NAME operators COMMAND operator_tests)
