add_library(cassmc_io STATIC
  Choices.cpp Hdf5Handle.cpp Hdf5Matrix.cpp Hdf5Reader.cpp Hdf5Writer.cpp InputFile.cpp
  MatrixFile.cpp Npy.cpp NumberType.cpp OutputFile.cpp Source.cpp)
target_link_libraries(cassmc_io PUBLIC cassmc_support PRIVATE hdf5::hdf5)
