# docs/dialects is generated from the TableGen files, and docs/parameters.md and a part of the schema from
# the declarations of the parameters. The target `reference` brings them up to date, and a test fails
# until that is done.

set(CASSMC_REFERENCE_DIR ${PROJECT_BINARY_DIR}/generated/reference)
set(pages)

function(cassmc_reference_page page source)
  set(output ${CASSMC_REFERENCE_DIR}/docs/dialects/${page}.md)
  list(TRANSFORM MLIR_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE includes)
  set(tidy ${PROJECT_SOURCE_DIR}/cmake/TidyReference.cmake)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${MLIR_TBLGEN} ${ARGN} ${includes} -I${PROJECT_SOURCE_DIR}
            ${PROJECT_SOURCE_DIR}/${source} -o ${output} -d ${output}.d
    COMMAND ${CMAKE_COMMAND} -DPAGE=${output} -DSOURCE=${source} -P ${tidy}
    DEPENDS ${source} ${tidy}
    DEPFILE ${output}.d)
  set(pages ${pages} ${output} PARENT_SCOPE)
endfunction()

file(MAKE_DIRECTORY ${CASSMC_REFERENCE_DIR}/docs/dialects ${CASSMC_REFERENCE_DIR}/compiler/Frontend)
cassmc_reference_page(nd dialects/ND/ND.td -gen-dialect-doc -dialect=nd)
cassmc_reference_page(linop dialects/LinOp/LinOp.td -gen-dialect-doc -dialect=linop)
cassmc_reference_page(ssm dialects/SSM/SSM.td -gen-dialect-doc -dialect=ssm)
cassmc_reference_page(passes compiler/Passes.td -gen-pass-doc)

set(parameters ${CASSMC_REFERENCE_DIR}/docs/parameters.md)
set(schema compiler/Frontend/model.schema.json)
add_custom_command(
  OUTPUT ${parameters} ${CASSMC_REFERENCE_DIR}/${schema}
  COMMAND cassmc-reference-writer ${parameters} ${PROJECT_SOURCE_DIR}/${schema}
          ${CASSMC_REFERENCE_DIR}/${schema}
  DEPENDS cassmc-reference-writer ${PROJECT_SOURCE_DIR}/${schema})

add_custom_target(cassmc_reference_generated ALL DEPENDS ${pages} ${parameters})
add_custom_target(reference
  COMMAND ${CMAKE_COMMAND} -E copy_if_different ${pages} ${PROJECT_SOURCE_DIR}/docs/dialects
  COMMAND ${CMAKE_COMMAND} -E copy_if_different ${parameters} ${PROJECT_SOURCE_DIR}/docs
  COMMAND ${CMAKE_COMMAND} -E copy_if_different ${CASSMC_REFERENCE_DIR}/${schema}
          ${PROJECT_SOURCE_DIR}/${schema})
add_dependencies(reference cassmc_reference_generated)
