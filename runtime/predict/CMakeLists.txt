add_library(cassmc_predict STATIC
  ExactVariance.cpp Forecast.cpp HostCall.cpp Latents.cpp Likelihood.cpp ParameterError.cpp
  Posterior.cpp Predict.cpp PredictionFile.cpp Samples.cpp Simulate.cpp Simulator.cpp)
target_link_libraries(cassmc_predict PUBLIC cassmc_infer PRIVATE cassmc_cpu Eigen3::Eigen)
