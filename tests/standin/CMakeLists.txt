find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_program(STANDIN_LINKER ld.lld HINTS ${LLVM_TOOLS_BINARY_DIR} REQUIRED)

# Everything but the launcher stays here, where no program finds it by accident.
set(private_folder ${CMAKE_CURRENT_BINARY_DIR}/private)

add_library(standin-driver SHARED
  device/Access.cpp
  device/Approximate.cpp
  device/Fiber.cpp
  device/GridBarrier.cpp
  device/Memory.cpp
  device/Scheduler.cpp
  driver/Context.cpp
  driver/DeviceCalls.cpp
  driver/Driver.cpp
  driver/Fatbin.cpp
  driver/KernelCalls.cpp
  driver/Log.cpp
  driver/MemoryCalls.cpp
  driver/Settings.cpp)
target_link_libraries(standin-driver PUBLIC fmt::fmt PRIVATE ${CMAKE_DL_LIBS})
# Calls within the library go direct, and its state survives a dlclose.
target_link_options(standin-driver PRIVATE LINKER:-Bsymbolic LINKER:-z,nodelete)
set_target_properties(standin-driver PROPERTIES
  OUTPUT_NAME cuda SOVERSION 1 LIBRARY_OUTPUT_DIRECTORY ${private_folder})

# Every memory access of a kernel goes through this library.
target_compile_options(standin-driver PRIVATE -O2)

add_library(standin-blas SHARED driver/BlasCalls.cpp)
target_link_libraries(standin-blas PRIVATE standin-driver Eigen3::Eigen)
target_compile_options(standin-blas PRIVATE -O1)
set_target_properties(standin-blas PROPERTIES
  OUTPUT_NAME cublas SOVERSION 13 LIBRARY_OUTPUT_DIRECTORY ${private_folder})

add_executable(standin-translator translator/Main.cpp translator/Retarget.cpp)
target_include_directories(standin-translator SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS})
target_link_libraries(standin-translator PRIVATE LLVM)
target_compile_options(standin-translator PRIVATE ${CASSMC_COMPILER_OPTIONS})
target_compile_definitions(standin-translator PRIVATE
  STANDIN_LINKER="${STANDIN_LINKER}" STANDIN_DRIVER="$<TARGET_FILE:standin-driver>")
set_target_properties(standin-translator PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${private_folder})

add_executable(cuda-standin launcher/Main.cpp)
target_link_libraries(cuda-standin PRIVATE fmt::fmt)
target_compile_definitions(cuda-standin PRIVATE
  STANDIN_TRANSLATOR="$<TARGET_FILE:standin-translator>" STANDIN_LIBRARY_FOLDER="${private_folder}")
add_dependencies(cuda-standin standin-blas standin-driver standin-translator)

cassmc_suite(standin ${pytest} ${CMAKE_CURRENT_SOURCE_DIR}/selftest
             --confcutdir=${CMAKE_CURRENT_SOURCE_DIR}/selftest)
set_property(TEST standin APPEND PROPERTY ENVIRONMENT STANDIN_LAUNCHER=$<TARGET_FILE:cuda-standin>)
