add_library(cassmc_text STATIC
  Cell.cpp FirstRows.cpp Heading.cpp Lists.cpp Outline.cpp Rows.cpp Sheet.cpp SpikeList.cpp
  Table.cpp WideTable.cpp)
target_link_libraries(cassmc_text PUBLIC cassmc_lab)
