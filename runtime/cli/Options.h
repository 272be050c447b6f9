// The command line of a compiled model.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace cassmc::runtime {

enum class Command { Fit, Predict, Loss, Info };

struct Options {
  Command command = Command::Info;
  std::string data;
  std::optional<std::string> fit; ///< --fit, or the fit command's --init.
  std::optional<std::string> output;

  std::optional<double> binWidth;
  std::optional<std::string> times;
  std::optional<std::string> layout;
  std::optional<std::string> positions;
  std::optional<std::string> labels;
  std::optional<int64_t> threads;
  std::string device = "auto";
  bool json = false;
  bool quiet = false;

  std::optional<int64_t> epochs;
  int64_t seed = 0;
  bool filter = false;
  std::optional<std::string> holdOut;
  int64_t repeat = 1;
};

/// `arguments` start with the program's name. Gives nothing once it has printed help or a version.
std::optional<Options> parseOptions(std::span<const char *const> arguments,
                                    const std::string &version);

} // namespace cassmc::runtime
