// What the declarations of the parameters say in the manual and in the schema.
#pragma once

#include <string>

namespace cassmc::frontend {

/// docs/parameters.md
std::string parametersPage();

/// The JSON schema of a model file, with its lines on parameters brought up to date.
std::string withParameterLines(const std::string &schema);

} // namespace cassmc::frontend
