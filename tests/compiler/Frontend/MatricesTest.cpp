// Components that are written as matrices.
#include "tests/compiler/Frontend/Errors.h"

namespace cassmc::frontend {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr const char *componentLine = "[[component]]\n";

Matrices matricesOf(const std::string &keys) {
  return parseModel(componentLine + keys, "m.toml").components[0].matrices;
}

std::string identityText(int64_t size) {
  std::string text = "[";
  for (int64_t row = 0; row < size; ++row) {
    text += "[";
    for (int64_t column = 0; column < size; ++column)
      text += row == column ? "1.0000000000000000e+00, " : "0.0000000000000000e+00, ";
    text += "],\n";
  }
  return text + "]\n";
}

TEST(Matrices, ThatAreLeftOutMakeRandomWalks) {
  Matrices matrices = matricesOf("observation = [[1, 2], [3, 4], [5, 6]]");
  EXPECT_EQ(matrices.states, 2);
  EXPECT_THAT(matrices.observation, ElementsAre(1, 2, 3, 4, 5, 6));
  for (const auto &identity :
       {matrices.transition, matrices.processNoise, matrices.initialCovariance})
    EXPECT_THAT(identity, ElementsAre(1, 0, 0, 1));
  for (const auto &zeros : {matrices.drift, matrices.initialMean})
    EXPECT_THAT(zeros, ElementsAre(0, 0));
  EXPECT_THAT(matricesOf("transition = [[1]]").observation, IsEmpty());
}

TEST(Matrices, FitInAFileAtTheirLargest) {
  const std::string largest = identityText(mostExplicitStates);
  EXPECT_EQ(matricesOf("transition = " + largest + "process_noise = " + largest +
                       "initial_covariance = " + largest + "observation = " + largest)
                .states,
            mostExplicitStates);
  EXPECT_THAT(errorsIn(componentLine + ("transition = " + identityText(mostExplicitStates + 1))),
              HasSubstr("has 129 columns, and a component may have 128 states"));
}

TEST(Matrices, NeedTheRightShape) {
  expectRefusals(
      {
          {"transition = 1", "transition must be an array of rows"},
          {"transition = []", "transition must be an array of rows"},
          {"transition = [[]]", "transition must be an array of rows"},
          {"observation = [1, 0]", "[[1.0, 0.0]] for one"},
          {"observation = 'given'", R"(must be "learned", or an array of rows)"},
          {"transition = [[1, 0], [1]]", "m.toml:2:23: error: row 2 of transition has length 1"},
          {"transition = [[1, 0]]", "must be square, not 1 by 2"},
          {"drift = 0", "drift must be an array of numbers"},
          {"drift = [[0], [0]]", "drift must be an array of numbers"},
          {"transition = [[1]]\ndrift = [0, 0]", "as many entries as there are states: 1, not 2"},
          {"drift = [0, 0]\nobservation = [[1]]", "the number of states comes from drift"},
          {"transition = [[1, 0], [0, inf]]",
           "m.toml:2:27: error: transition must be a finite number"},
          {"initial_mean = [nan]", "must be a finite number"},
          {"transition = [['1']]", "write 1 without quotes"},
          {"drift = [0]\nlearn = ['noise']", R"(learn must be "transition", "drift")"},
      },
      componentLine);
}

TEST(Matrices, ThatAreCovariancesAreCheckedAtEveryScale) {
  expectRefusals(
      {
          {"process_noise = [[1, 0], [0.5, 1]]",
           "row 2, column 1 holds 0.5, but row 1, column 2 holds 0"},
          {"process_noise = [[1e-20, 0], [5e-21, 1e-20]]", "not symmetric"},
          {"process_noise = [[-1e-30]]", "not positive semi-definite"},
          {"process_noise = [[0, 1], [1, 5]]", "not positive semi-definite"},
          {"process_noise = [[1e-300, 1e300], [1e300, 1e-300]]", "not positive semi-definite"},
          {"initial_covariance = [[1e12, 0, 0], [0, 1e-6, 2e-6], [0, 2e-6, 1e-6]]",
           "not positive semi-definite"},
          {"initial_covariance = [[1, -0.6, -0.6], [-0.6, 1, -0.6], [-0.6, -0.6, 1]]",
           "not positive semi-definite"},
      },
      componentLine);

  for (const char *singular : {"[[0]]", "[[1, 0], [0, 0]]", "[[1e6, 1], [1, 1e-6]]",
                               "[[0.01, 0.03], [0.030000000000000002, 0.09]]"})
    EXPECT_NO_THROW(matricesOf(std::string("process_noise = ") + singular)) << singular;
}

} // namespace
} // namespace cassmc::frontend
