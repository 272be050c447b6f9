add_library(cassmc_evaluate STATIC
  DecodedSamples.cpp Decoder.cpp Estimates.cpp Psth.cpp Scores.cpp Submission.cpp)
target_link_libraries(cassmc_evaluate PUBLIC cassmc_predict PRIVATE cassmc_cpu Eigen3::Eigen)
