#pragma once

#include "runtime/base/Recording.h"

#include <nlohmann/json.hpp>

namespace cassmc::runtime {

using Json = nlohmann::ordered_json;

/// What --json prints.
inline std::string jsonLine(const Json &object) {
  return object.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

inline Json sizesOf(const Recording &recording) {
  return {{"trials", recording.trials}, {"bins", recording.bins}, {"channels", recording.channels}};
}

inline Json withSeconds(Json object, double seconds) {
  object["seconds"] = seconds;
  return object;
}

struct Standings;
Json summaryOf(const Standings &standings);

} // namespace cassmc::runtime
