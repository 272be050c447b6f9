#pragma once

#include "compiler/Frontend/Parser.h"

#include <gmock/gmock.h>

#include <string>
#include <string_view>
#include <vector>

namespace cassmc::frontend {

/// The message of the ModelError that `action` must throw.
std::string messageOf(const auto &action) {
  try {
    action();
  } catch (const ModelError &error) {
    return error.what();
  }
  ADD_FAILURE() << "the model was accepted";
  return {};
}

inline std::string errorsIn(std::string_view text) {
  SCOPED_TRACE(text);
  return messageOf([&] { parseModel(text, "m.toml"); });
}

template <typename Member = double cassmc_knowledge::*>
std::vector<double> valuesOf(const Knowledge &knowledge, Member member = &cassmc_knowledge::value) {
  std::vector<double> values;
  for (const cassmc_knowledge &known : knowledge)
    values.push_back(static_cast<double>(known.*member));
  return values;
}

struct Refusal {
  std::string text;
  std::string message;
};

/// Each text follows `preamble`.
inline void expectRefusals(const std::vector<Refusal> &refusals, const std::string &preamble = "") {
  for (const auto &[text, message] : refusals)
    EXPECT_THAT(errorsIn(preamble + text), testing::HasSubstr(message));
}

} // namespace cassmc::frontend
