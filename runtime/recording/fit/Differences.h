// How the settings that a fit file holds differ from those of the running model. Both are JSON.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace cassmc::runtime {

/// The settings that change the meaning of parameters and differ between a fit and this model, each
/// as `actions.count is 10 in the fit and 20 here`. Nothing if `ofFit` is not a JSON object.
std::optional<std::vector<std::string>> modelDifferences(const std::string &ofFit,
                                                         const std::string &ofModel);

/// The same for all that would send training another way, which only `epochs` and the target do
/// not. A fit that keeps its own training settings is compared only in what it holds fixed.
std::vector<std::string> trainingDifferences(const std::string &ofFit, const std::string &ofModel,
                                             bool keepsTraining);

/// Whether a fit of counts is from before each trial had sites of its own.
bool sharesSites(const std::string &ofFit);
/// The `training` of its settings.
std::string trainingOf(const std::string &ofFit);

/// The `training.validation` of a fit's settings, if they hold a valid one.
std::optional<double> validationShare(const std::string &ofFit);

} // namespace cassmc::runtime
