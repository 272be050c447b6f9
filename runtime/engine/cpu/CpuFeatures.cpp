#include "runtime/engine/cpu/CpuFeatures.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <map>

// Before glibc 2.39 this header uses C's name for the type.
#define _Bool bool // NOLINT(bugprone-reserved-identifier)
#include <sys/platform/x86.h>
#undef _Bool

namespace cassmc::runtime {
namespace {

struct Feature {
  int level; ///< The first x86-64 microarchitecture level that has it.
  bool active;
};

const std::map<std::string, Feature> &knownFeatures() {
  static const std::map<std::string, Feature> features = {
      {"popcnt", {2, CPU_FEATURE_ACTIVE(POPCNT)}},
      {"sse3", {2, CPU_FEATURE_ACTIVE(SSE3)}},
      {"sse4.1", {2, CPU_FEATURE_ACTIVE(SSE4_1)}},
      {"sse4.2", {2, CPU_FEATURE_ACTIVE(SSE4_2)}},
      {"ssse3", {2, CPU_FEATURE_ACTIVE(SSSE3)}},
      {"avx", {3, CPU_FEATURE_ACTIVE(AVX)}},
      {"avx2", {3, CPU_FEATURE_ACTIVE(AVX2)}},
      {"bmi", {3, CPU_FEATURE_ACTIVE(BMI1)}},
      {"bmi2", {3, CPU_FEATURE_ACTIVE(BMI2)}},
      {"f16c", {3, CPU_FEATURE_ACTIVE(F16C)}},
      {"fma", {3, CPU_FEATURE_ACTIVE(FMA)}},
      {"lzcnt", {3, CPU_FEATURE_ACTIVE(LZCNT)}},
      {"movbe", {3, CPU_FEATURE_ACTIVE(MOVBE)}},
      {"avx512f", {4, CPU_FEATURE_ACTIVE(AVX512F)}},
      {"avx512bw", {4, CPU_FEATURE_ACTIVE(AVX512BW)}},
      {"avx512cd", {4, CPU_FEATURE_ACTIVE(AVX512CD)}},
      {"avx512dq", {4, CPU_FEATURE_ACTIVE(AVX512DQ)}},
      {"avx512vl", {4, CPU_FEATURE_ACTIVE(AVX512VL)}}};
  return features;
}

} // namespace

bool cpuHas(const std::string &feature) {
  auto found = knownFeatures().find(feature);
  if (found == knownFeatures().end())
    fail(Status::Bug, "the runtime does not know the CPU feature {}", feature);
  return found->second.active;
}

void requireCpuFeatures(const std::string &features,
                        const std::function<bool(const std::string &)> &has) {
  std::vector<std::string> missing = split(features, ',');
  std::erase_if(missing, [&](const std::string &name) { return name.empty() || has(name); });
  if (missing.empty())
    return;

  int level = 4;
  for (const auto &[name, feature] : knownFeatures())
    if (!has(name))
      level = std::min(level, feature.level - 1);
  fail(Status::Resource,
       "this CPU lacks instructions that the model was compiled to use: {}; compile it again with "
       "--cpu {}",
       joined(missing), level == 1 ? "x86-64" : fmt::format("x86-64-v{}", level));
}

} // namespace cassmc::runtime
