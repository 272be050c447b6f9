add_library(cassmc_report STATIC
  Assessment.cpp Excerpt.cpp FitFigures.cpp Html.cpp Page.cpp ParameterTable.cpp Plot.cpp
  PositionMap.cpp SignalFigures.cpp Warnings.cpp)
target_link_libraries(cassmc_report PUBLIC cassmc_evaluate PRIVATE Eigen3::Eigen)
