#include "tests/compiler/Frontend/Errors.h"

namespace cassmc::frontend {
namespace {

using testing::ElementsAre, testing::IsNan;
using Known = cassmc_knowledge;

constexpr const char *twoRhythms = "[[component]]\nfactors = 2\ntime.kernel = 'oscillator'\n";

Knowledge knowledgeIn(const std::string &text, const std::string &path) {
  return parseModel(text, "m.toml").knowledge.at(path);
}

TEST(Knowledge, ListsAndTablesNestEitherWay) {
  for (const char *period : {"[{value = 3, min = 1}, {value = 4, min = 1, fixed = true}]",
                             "{value = [3, 4], min = 1, fixed = [false, true]}"}) {
    const Knowledge known =
        knowledgeIn(std::string(twoRhythms) + "time.period = " + period, "latents/time/period");
    EXPECT_THAT(valuesOf(known), ElementsAre(3, 4));
    EXPECT_THAT(valuesOf(known, &Known::least), ElementsAre(1, 1));
    EXPECT_THAT(valuesOf(known, &Known::fixed), ElementsAre(0, 1));
  }
}

TEST(Knowledge, APriorGivesAStartThatIsLacking) {
  const Knowledge known = knowledgeIn(
      std::string(twoRhythms) + "time.period = [{prior = {median = 8, factor = 2}}, {max = 5}]",
      "latents/time/period");
  EXPECT_THAT(valuesOf(known), ElementsAre(8, IsNan()));
  EXPECT_DOUBLE_EQ(known[0].prior_centre, std::log(8));
  EXPECT_DOUBLE_EQ(known[0].prior_sharpness, 1 / std::log(2));
}

TEST(Knowledge, ATableFreesOneEntryOfAMatrixAndItsTwin) {
  const std::string text =
      "[[component]]\nprocess_noise = [[1, {value = 0.5, max = 0.9}], [0.5, 2]]\n"
      "transition = [[1, {value = 0, fixed = true}], [0, 1]]\nlearn = 'transition'";
  const Knowledge noise = knowledgeIn(text, "state/process_noise");
  EXPECT_THAT(valuesOf(noise, &Known::fixed), ElementsAre(1, 0, 0, 1));
  EXPECT_THAT(valuesOf(noise, &Known::most), ElementsAre(HUGE_VAL, 0.9, 0.9, HUGE_VAL));
  EXPECT_THAT(valuesOf(knowledgeIn(text, "state/transition"), &Known::fixed),
              ElementsAre(0, 1, 0, 0));
}

TEST(Knowledge, AParameterWhoseEntriesAreAllFixedIsFixed) {
  EXPECT_THAT(
      parseModel("observations.noise = {kind = 'shared', value = 2, fixed = true}", "m.toml")
          .training.fixed,
      ElementsAre("observations/noise"));
}

TEST(Knowledge, RefusesWhatCannotHold) {
  expectRefusals(
      {{"time.period = [1, 2, 3]", "period has length 3, but needs 2"},
       {"time.period = [[1], [2]]", "brackets where it takes a single number"},
       {"time.period = {value = 9, max = 5}", "the value 9, outside its bounds"},
       {"time.period = {min = 5, max = 5}", "min = 5, which is not below max = 5"},
       {"time.period = {min = -1}", "min must be a finite number of at least 0"},
       {"time.period = {fixed = 'yes'}", "fixed must be true or false"},
       {"time.period = {vlaue = 1}", "did you mean \"value\"?"},
       {"time.period = {kind = 'shared'}", "period has no kinds here"},
       {"time.period.prior = {mean = 1}", "either mean and sd, or median and factor"},
       {"time.period.prior = {median = 1, factor = 1}", "a finite number above 1"},
       {"time.period.prior = 'normal'", "prior must be a table"},
       {"loadings = [1, 2]", "must be an array of rows"},
       {"loadings = {value = -1, prior = {median = 1, factor = 2}}", "needs one above 0"},
       {"[observations]\nmean = {kind = 'zero', value = 1}", "there is no mean"},
       {"[observations]\nshape = 2", "there is no shape"}},
      twoRhythms);
  expectRefusals(
      {{"loadings = 1", "there is no loadings"},
       {"transition = [[{min = 0}]]", "a table in transition needs a value"},
       {"process_noise = [[inf]]", "must be a finite number"},
       {"initial_covariance = 'diffuse'", "how many states"},
       {"initial_covariance = [[inf, 1], [1, 1]]", "not positive semi-definite"},
       {"initial_covariance = [[inf]]\n[[component]]", "needs actions that lose nothing"},
       {"time.kernel = ['rbf', 'matern32']", "one kernel that fades and one that repeats"},
       {"time.kernel = ['rbf', 'periodic']", "6 times 11 states"},
       {"time = {kernel = 'periodic', lengthscale = 1}", R"(["periodic", "matern32"])"},
       {"factors = 1\nloadings.min = 0\n[observations]\nlikelihood = "
        "'poisson'\n[training]\noptimizer = 'newton'",
        "cannot fit latents.loadings"}},
      "[[component]]\n");
}

} // namespace
} // namespace cassmc::frontend
