#include "tests/compiler/Frontend/Errors.h"

namespace cassmc::frontend {
namespace {

using testing::ElementsAre, testing::FieldsAre;

TEST(Inputs, LagsAreACountOrARange) {
  const Model model = parseModel("[[input]]\nname = 'a'\nlags = 6\n"
                                 "[[input]]\nname = 'b'\nlags = {from = -2, to = 20, basis = 6}",
                                 "m.toml");
  auto lagsOf = [](const Input &input) {
    return std::tuple(input.firstLag, input.lastLag, input.basis);
  };
  EXPECT_THAT(lagsOf(model.inputs[0]), FieldsAre(0, 5, std::nullopt));
  EXPECT_THAT(lagsOf(model.inputs[1]), FieldsAre(-2, 20, 6));
}

TEST(Inputs, MistakesAreNamed) {
  expectRefusals({{"[[input]]\nlags = 2", "an input needs a name"},
                  {"[input]\nname = 'a'", "in double brackets"},
                  {"[[input]]\nname = 'a/b'", "cannot name an input"},
                  {"[[input]]\nname = 'latents'", "another input or a component is named"},
                  {"[[input]]\nname = 'a'\nlags = 0", "lags"},
                  {"[[input]]\nname = 'a'\nlags = {from = 2}", "no last lag"},
                  {"[[input]]\nname = 'a'\nlags = {from = 2, to = 1}", "from 2 to"},
                  {"[[input]]\nname = 'a'\nlags = {to = 3, basis = 5}", "from 1 to 4"},
                  {"[[input]]\nname = 'a'\ndrives = 'latent'", R"(did you mean "latents")"},
                  {"[[component]]\n[[input]]\nname = 'a'\ndrives = 'field'", "has no factors"}},
                 "[[component]]\nfactors = 2\n");
}

TEST(Areas, AreTheLabelsThatTheSameComponentsReach) {
  const Model model = parseModel("[[component]]\nfactors = 1\nlabels = ['V1', 'LM', 7]\n"
                                 "[[component]]\nfactors = 1\nlabels = ['V1']",
                                 "m.toml");
  EXPECT_THAT(model.areas,
              testing::UnorderedElementsAre(ElementsAre("7", "LM"), ElementsAre("V1")));
  expectRefusals({{"labels = []", "labels is empty"}, {"labels = ['']", "an empty label"}},
                 "[[component]]\n");
}

TEST(Conditions, NeedLatentsThatAllChannelsShare) {
  expectRefusals(
      {{"actions.local = 8", "remove local"}, {"actions.kind = 'exact'", "needs factors"}},
      "observations.mean = 'conditions'\n");
}

} // namespace
} // namespace cassmc::frontend
