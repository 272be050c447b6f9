// What a user asks to have read. Each member is the flag of that name, which messages refer to.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace cassmc::runtime {

struct Request {
  std::string data;
  std::optional<std::string> fit; ///< --fit, or the fit command's --init.

  std::optional<std::string> layout;
  std::optional<double> sampleRate;
  std::optional<std::string> trialTable;  ///< --trials.
  std::optional<std::string> trialLength; ///< A number of bins, a list of them, or an array.
  std::optional<std::string> align;
  std::optional<std::pair<double, double>> window;
  std::vector<std::string> keep, keepTrials;
  std::optional<double> minRate;
  bool asFitted = false, byId = false;
  std::optional<double> binWidth;
  std::optional<int64_t> rebin;
  std::optional<std::string> times;

  std::optional<std::string> positions;
  std::optional<std::string> labels;
  std::optional<std::string> holdOut;
  std::optional<std::string> conditions;
  std::map<std::string, std::string> inputs; ///< By their names.
  std::map<std::string, std::string> trainInputs;
  std::string inputFlag = "--input"; ///< That gave `inputs`.
  std::optional<int64_t> session;
  bool isOneOfSeveral = false; ///< Of the sessions of a fit that is being made.
  int64_t forecast = 0;
  int64_t seed = 0; ///< Of a share to hold out, and of whatever else the command draws.

  /// --bin-width and a fit give the width after --rebin.
  std::optional<double> beforeRebinning(std::optional<double> width) const {
    return width ? std::optional(*width / static_cast<double>(rebin.value_or(1))) : width;
  }
};

/// What the estimates are to be compared with.
struct TargetRequest {
  std::optional<std::string> truth, behavior, conditions, psth;
};

} // namespace cassmc::runtime
