// Runs compiled models on a recording, and reads their scores.
#pragma once

#include "compiler/tools/cassmc/Options.h"
#include "runtime/base/BlockScore.h"
#include "runtime/base/Error.h"

#include <nlohmann/json.hpp>

#include <functional>

namespace cassmc::driver {

using Json = nlohmann::ordered_json;
using Words = std::vector<std::string>;

/// Call it before any model is run.
void prepareRuns(const RunOptions &options);

/// What `command` prints with --json. Its own messages have explained any failure.
Json runModel(const std::string &executable, const std::string &command, const RunOptions &options,
              std::initializer_list<Words> flags);

/// The result has "blocks".
Json crossValidate(const std::string &executable, const RunOptions &options, bool withBaselines);

/// From such a result. `name` is "model" or a baseline's, and `score` is "co_bps" or "mse".
runtime::BlockScore blocksOf(const Json &result, const std::string &name, const std::string &score);

/// The scores in such a result, with their errors.
Json scoresOf(const Json &result);

/// Gives the error that ended `attempt`, after showing that of a model file.
std::optional<runtime::Error> failureOf(const std::function<void()> &attempt);

void printResult(const Json &result);

} // namespace cassmc::driver
