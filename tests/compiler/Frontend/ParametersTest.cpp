#include "compiler/Frontend/Parameters.h"
#include "tests/compiler/Frontend/Errors.h"

#include <gmock/gmock.h>

#include <set>

namespace cassmc::frontend {
namespace {

constexpr int64_t eachChannel = -1 - CASSMC_CHANNELS, eachBin = -1 - CASSMC_BINS;

constexpr std::string_view everyKind = R"(
  observations = {mean = 'trend', smoothing = 'learned', noise = {block_size = 3}}
  actions.count = 5
  training.fixed = ['b.time']
  [[component]]
  name = 'a'
  time = {kernel = 'oscillator', period = 7}
  space = {positions = 'labels', dimensions = 2, inducing = 4, scale = 'shared'}
  [[component]]
  name = 'b'
  factors = 6
  time.kernel = 'matern52'
  [[component]]
  name = 'c'
  observation = [[1, 2]]
  learn = ['drift'])";

std::vector<Parameter> tableOf(std::string_view text) {
  return parametersOf(parseModel(text, "m.toml"));
}

Parameter rowOf(std::string_view text, const std::string &path) {
  for (const Parameter &parameter : tableOf(text))
    if (parameter.path() == path)
      return parameter;
  throw std::out_of_range(path);
}

// A checkpoint of format 1 holds its vectors in this order.
TEST(ParameterTable, KeepsItsOrderAndShapes) {
  using Row = std::pair<std::string, std::vector<int64_t>>;
  std::vector<Row> rows;
  for (const Parameter &parameter : tableOf(everyKind))
    rows.emplace_back(parameter.path(), parameter.extents);
  EXPECT_EQ(rows, (std::vector<Row>{{"observations/mean", {eachChannel}},
                                    {"observations/noise", {eachChannel}},
                                    {"observations/noise_coupling", {eachChannel, 2}},
                                    {"a/time/lengthscale", {}},
                                    {"a/time/period", {}},
                                    {"a/space/positions", {eachChannel, 2}},
                                    {"a/space/lengthscale", {2}},
                                    {"a/space/label", {eachChannel}},
                                    {"a/space/inducing", {4, 2}},
                                    {"a/space/scale", {}},
                                    {"b/time/lengthscale", {6}},
                                    {"b/loadings", {eachChannel, 6}},
                                    {"c/transition", {2, 2}},
                                    {"c/drift", {2}},
                                    {"c/initial_mean", {2}},
                                    {"c/process_noise", {2, 2}},
                                    {"c/initial_covariance", {2, 2}},
                                    {"c/observation", {eachChannel, 2}},
                                    {"actions/weights", {eachChannel}},
                                    {"actions/block", {eachChannel}},
                                    {"a/trend", {eachBin, 5, 2}},
                                    {"b/trend", {eachBin, 6, 3}},
                                    {"observations/smoothing", {}}}));
}

TEST(ParameterTable, CarriesWhatTheFileStatesAndFixes) {
  EXPECT_THAT(valuesOf(rowOf(everyKind, "a/time/period").knowledge), testing::ElementsAre(7));
  EXPECT_THAT(rowOf(everyKind, "a/time/lengthscale").knowledge, testing::IsEmpty());
  EXPECT_THAT(valuesOf(rowOf(everyKind, "c/observation").knowledge), testing::ElementsAre(1, 2));
  for (const char *path : {"b/time/lengthscale", "c/transition", "a/space/label"})
    EXPECT_TRUE(rowOf(everyKind, path).isFixed) << path;
  for (const char *path : {"b/loadings", "c/drift", "a/space/positions"})
    EXPECT_FALSE(rowOf(everyKind, path).isFixed) << path;
  const Parameter given =
      rowOf("[[component]]\nspace.positions = 'given'", "field/space/positions");
  EXPECT_TRUE(given.isGiven && given.isFixed);
}

TEST(Declarations, AreWholeAndReferToEachOther) {
  std::set<std::pair<Owner, std::string_view>> keys{
      {Owner::Observations, ""}, {Owner::Component, ""}, {Owner::Actions, ""}};
  for (const Declaration &declared : declarations())
    EXPECT_TRUE(keys.emplace(declared.owner, declared.key).second) << declared.key;
  for (const Declaration &declared : declarations()) {
    SCOPED_TRACE(declared.key);
    EXPECT_TRUE(keys.contains({declared.owner, declared.fixedWith}));
    EXPECT_TRUE(keys.contains({declared.owner, declared.centredOn}));
    EXPECT_TRUE(declared.meaning.ends_with('.'));
    EXPECT_EQ(declared.title.empty(), declared.unit == CASSMC_UNIT_NONE);
    EXPECT_TRUE(declared.start != CASSMC_START_STATED || declared.matrix);
    EXPECT_TRUE(!declared.holdsIntegers() || declared.scale == CASSMC_SCALE_NONE);
  }
}

} // namespace
} // namespace cassmc::frontend
