# Links nothing from the product, so that the two cannot share a mistake.
add_library(cassmc-reference STATIC
  Channels.cpp
  DenseFilter.cpp
  Experiment.cpp
  JointGaussian.cpp
  Kernels.cpp
  Observations.cpp
  Patches.cpp
  CountBound.cpp
  StateSpace.cpp
  SteadyActions.cpp)
target_link_libraries(cassmc-reference PRIVATE Eigen3::Eigen)
target_compile_options(cassmc-reference PRIVATE -O1)

add_executable(reference-tests ReferenceTest.cpp)
target_link_libraries(reference-tests PRIVATE cassmc-reference GTest::gtest_main)
cassmc_suite(reference QUICK ${gtest} reference-tests)
