add_library(cassmc_device STATIC Call.cpp Device.cpp Exchange.cpp VectorSpace.cpp)
target_link_libraries(cassmc_device PUBLIC cassmc_model)
