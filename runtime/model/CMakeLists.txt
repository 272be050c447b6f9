add_library(cassmc_model STATIC
  Checkpoint.cpp Conform.cpp Covariance.cpp FitFile.cpp Parameters.cpp Program.cpp Settings.cpp)
target_link_libraries(cassmc_model PUBLIC cassmc_data PRIVATE nlohmann_json::nlohmann_json)
