add_library(cassmc_support STATIC
  Array.cpp Checksum.cpp Encoding.cpp Interrupt.cpp Log.cpp Memory.cpp Mpi.cpp Ranks.cpp
  Text.cpp ThreadPool.cpp)
target_link_libraries(cassmc_support PUBLIC fmt::fmt Threads::Threads PRIVATE ${CMAKE_DL_LIBS})
