#include "runtime/engine/cpu/CpuFeatures.h"
#include "tests/runtime/Testing.h"

namespace cassmc::runtime {
namespace {

TEST(CpuFeatures, NamesWhatIsMissingAndALevelThatRuns) {
  auto without = [](std::string_view prefix) {
    return [=](const std::string &name) { return !name.starts_with(prefix); };
  };
  EXPECT_NO_THROW(requireCpuFeatures("", without("")));
  EXPECT_NO_THROW(requireCpuFeatures("avx2,fma", without("avx512")));
  EXPECT_TRUE(failsWith(Status::Resource,
                        "avx512f, avx512vl; compile it again with --cpu x86-64-v3",
                        [&] { requireCpuFeatures("avx2,avx512f,avx512vl", without("avx512")); }));
  EXPECT_TRUE(failsWith(Status::Resource, "--cpu x86-64-v2",
                        [&] { requireCpuFeatures("avx2", without("avx")); }));
}

TEST(CpuFeatures, AgreesWithTheCompilersOwnCheck) {
  EXPECT_EQ(cpuHas("avx2"), __builtin_cpu_supports("avx2"));
  EXPECT_EQ(cpuHas("avx512vl"), __builtin_cpu_supports("avx512vl"));
}

} // namespace
} // namespace cassmc::runtime
