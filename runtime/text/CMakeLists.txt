add_library(cassmc_text STATIC
  Cell.cpp Heading.cpp Lists.cpp Outline.cpp Rows.cpp Sample.cpp Sheet.cpp SpikeList.cpp Table.cpp
  WideTable.cpp)
target_link_libraries(cassmc_text PUBLIC cassmc_lab)
