find_package(nlohmann_json REQUIRED)

add_executable(frontend_tests
  DiagnosticsTest.cpp
  MatricesTest.cpp
  ParserTest.cpp
  SettingsTest.cpp
  SourceTextTest.cpp
  SuggestionTest.cpp)
target_compile_definitions(frontend_tests
  PRIVATE CASSMC_MODELS_FOLDER="${PROJECT_SOURCE_DIR}/models")
target_link_libraries(frontend_tests
  PRIVATE cassmc_frontend GTest::gmock GTest::gtest_main nlohmann_json::nlohmann_json)
gtest_discover_tests(frontend_tests TEST_PREFIX frontend.)
