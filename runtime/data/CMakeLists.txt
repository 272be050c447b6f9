add_library(cassmc_data STATIC
  Assemble.cpp AxisOrder.cpp Grouping.cpp Ids.cpp Recording.cpp Reshape.cpp Statistics.cpp
  Times.cpp Transform.cpp Values.cpp Windows.cpp)
target_link_libraries(cassmc_data PUBLIC cassmc_io)
