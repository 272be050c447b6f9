add_library(cassmc_evaluate STATIC Estimates.cpp Scores.cpp)
target_link_libraries(cassmc_evaluate PUBLIC cassmc_predict)
