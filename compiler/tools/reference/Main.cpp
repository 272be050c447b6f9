#include "compiler/tools/reference/Reference.h"

#include <fstream>
#include <iostream>
#include <sstream>

int main(int argc, char **argv) {
  if (argc != 4) {
    std::cerr << "usage: cassmc-reference-writer PAGE.md SCHEMA.json UPDATED_SCHEMA.json\n";
    return 2;
  }
  std::ostringstream schema;
  schema << std::ifstream(argv[2]).rdbuf();
  std::ofstream page(argv[1]), updated(argv[3]);
  page << cassmc::frontend::parametersPage() << std::flush;
  updated << cassmc::frontend::withParameterLines(schema.str()) << std::flush;
  return page && updated ? 0 : 1;
}
