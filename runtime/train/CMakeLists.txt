add_library(cassmc_train STATIC
  Adam.cpp ChannelScales.cpp Checkpointer.cpp Coordinates.cpp CovarianceFactor.cpp Descent.cpp
  KMeans.cpp Lbfgs.cpp ModelProblem.cpp Pca.cpp ProcessNoise.cpp Progress.cpp Rhythm.cpp
  SeparateLatents.cpp Smoothing.cpp Split.cpp Start.cpp StartActions.cpp StartCounts.cpp
  StartFields.cpp StartLoadings.cpp StateScales.cpp Survey.cpp Timescale.cpp Train.cpp
  WhitenFactors.cpp)
target_link_libraries(cassmc_train PUBLIC cassmc_infer PRIVATE cassmc_cpu Eigen3::Eigen)
