# Fails if a file under FOLDER, a layer of the runtime, includes one of the project's headers from
# outside the comma-separated layers in VISIBLE. Only `formats` may include a file library.
cmake_path(GET FOLDER FILENAME layer)
string(REPLACE "," "|" allowed ${VISIBLE})
string(REPLACE "," ", " listed ${VISIBLE})
file(GLOB_RECURSE files ${FOLDER}/*.h ${FOLDER}/*.cpp)
foreach(file IN LISTS files)
  file(STRINGS ${file} lines ENCODING UTF-8 REGEX "^ *# *include")
  foreach(line IN LISTS lines)
    if(line MATCHES "\"|<(runtime|compiler|dialects|tests)/"
       AND (NOT line MATCHES "\"runtime/(${allowed})/" OR line MATCHES "\\.\\./"))
      message(SEND_ERROR "${file}: ${line}\n${layer} may use only these layers of the runtime: "
                         "${listed}. Move what both need to an earlier one.")
    elseif(line MATCHES "<(hdf5|H5|matio|zip|zlib)" AND NOT layer STREQUAL "formats")
      message(SEND_ERROR "${file}: ${line}\nOnly formats may use a file library.")
    endif()
  endforeach()
endforeach()
