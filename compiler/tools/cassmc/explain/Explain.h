// The three parts of what --explain prints.
#pragma once

#include "compiler/Frontend/Model.h"
#include "compiler/Transforms/Fusion/Cost.h"

namespace cassmc::driver {

/// What the passes say of the entries that training calls.
class PassRemarks {
public:
  /// Takes "entry: remark".
  void add(const std::string &remark);
  void add(const std::string &entry, const Cost &cost);

  /// That of a step on complete data.
  const Cost &cost() const;
  /// Whether a remark on complete data, or on data with single gaps, has these words.
  bool mention(std::string_view words, bool withGaps) const;

  /// For the compiler's writers.
  std::string str(bool triesSubspace) const;

private:
  /// By whether the entry takes single gaps.
  std::map<bool, std::vector<std::string>> lines;
  std::map<bool, Cost> costs;
};

/// For a scientist: the model, its actions, and the method.
std::string describe(const frontend::Model &model, const PassRemarks &remarks);

/// The time and memory of a fit, from trial runs of the model's `executable`.
std::string forecast(const frontend::Model &model, const std::string &executable, const Cost &step,
                     std::array<int64_t, 3> size);

} // namespace cassmc::driver
