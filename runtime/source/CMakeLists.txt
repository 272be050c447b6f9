add_library(cassmc_source STATIC
  Companions.cpp Format.cpp Hdf5Archive.cpp Mat5Check.cpp Mat73.cpp MatArchive.cpp MatFile.cpp
  NpzArchive.cpp Read.cpp Rows.cpp Selection.cpp)
target_include_directories(cassmc_source SYSTEM PRIVATE ${MATIO_INCLUDE_DIR} ${ZIP_INCLUDE_DIR})
target_link_libraries(cassmc_source
  PUBLIC cassmc_io
  PRIVATE cassmc_lab cassmc_text hdf5::hdf5 ${MATIO_LIBRARY} ${ZIP_LIBRARY} ZLIB::ZLIB)
