#pragma once

#include <nlohmann/json.hpp>

namespace cassmc::runtime {

using Json = nlohmann::ordered_json;

/// What --json prints.
inline std::string jsonLine(const Json &object) {
  return object.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

} // namespace cassmc::runtime
