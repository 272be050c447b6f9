add_test(NAME cli
  COMMAND ${CASSMC_PYTHON} -B -m pytest -p no:cacheprovider -q -rs ${CMAKE_CURRENT_SOURCE_DIR})
# It is the longest, so it starts first.
set_tests_properties(cli PROPERTIES ENVIRONMENT CASSMC=$<TARGET_FILE:cassmc> COST 1000)

# Through `cassmc tune`, each way of writing a table would cost a compilation.
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
add_executable(model_edit_tests
  ModelEditTest.cpp ${PROJECT_SOURCE_DIR}/compiler/tools/cassmc/ModelEdit.cpp)
target_link_libraries(model_edit_tests
  PRIVATE fmt::fmt GTest::gtest_main tomlplusplus::tomlplusplus)
set_target_properties(model_edit_tests PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
gtest_discover_tests(model_edit_tests TEST_PREFIX cli.)
