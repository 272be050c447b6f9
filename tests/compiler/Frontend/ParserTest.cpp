// Models that are accepted, and what is read from them.
#include "compiler/Frontend/Parser.h"
#include "compiler/Frontend/Spelling.h"

#include <gmock/gmock.h>

#include <filesystem>

namespace cassmc::frontend {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::FieldsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

Model parse(const std::string &text) { return parseModel(text, "m.toml"); }

std::vector<std::string> fixedBy(const std::string &list, const std::string &model = "") {
  return parse(model + "\n[training]\nfixed = " + list).training.fixed;
}

/// Writes each word of `Enum` after `prefix`, and expects `read` to find its value in the model.
template <typename Enum>
void expectEveryChoiceIsRead(const std::string &prefix, Enum (*read)(const Model &)) {
  for (const auto &[value, word] : spellings<Enum>)
    EXPECT_EQ(read(parse(prefix + " = '" + std::string(word) + "'")), value) << word;
}

TEST(Parser, ReadsEveryChoice) {
  expectEveryChoiceIsRead(
      "observations.transform", +[](const Model &model) { return model.observations.transform; });
  expectEveryChoiceIsRead(
      "observations.likelihood", +[](const Model &model) { return model.observations.likelihood; });
  expectEveryChoiceIsRead(
      "observations.likelihood = 'poisson'\nobservations.dispersion",
      +[](const Model &model) { return model.observations.dispersion; });
  expectEveryChoiceIsRead(
      "observations.mean", +[](const Model &model) { return model.observations.mean.value; });
  expectEveryChoiceIsRead(
      "observations.noise", +[](const Model &model) { return model.observations.noise.value; });
  expectEveryChoiceIsRead(
      "[[component]]\nspace.kernel",
      +[](const Model &model) { return model.components[0].space.kernel.value; });
  expectEveryChoiceIsRead(
      "[[component]]\nspace.positions",
      +[](const Model &model) { return model.components[0].space.positions.value; });
  expectEveryChoiceIsRead(
      "[[component]]\nspace.scale",
      +[](const Model &model) { return model.components[0].space.scale.value; });
  expectEveryChoiceIsRead(
      "component = [{}, {factors = 2}]\nactions.kind",
      +[](const Model &model) { return model.actions.kind.value; });
  expectEveryChoiceIsRead(
      "training.start", +[](const Model &model) { return model.training.start; });
  expectEveryChoiceIsRead(
      "observations.likelihood = 'poisson'\ncomponent = [{factors = 2}]\ntraining.optimizer",
      +[](const Model &model) { return model.training.optimizer; });
}

TEST(Parser, GivesEachTimeKernelOneSpellingAndItsStates) {
  auto timeOf = [](const std::string &keys) {
    Time time = parse("[[component]]\ntime = {" + keys + "}").components[0].time;
    return std::pair(time.kernel.value, time.states());
  };
  using enum TimeKernel;
  EXPECT_THAT(timeOf("kernel = 'matern12'"), FieldsAre(Matern12, 1));
  EXPECT_THAT(timeOf("kernel = 'matern32'"), FieldsAre(Matern32, 2));
  EXPECT_THAT(timeOf("kernel = 'matern52'"), FieldsAre(Matern52, 3));
  EXPECT_THAT(timeOf("kernel = 'matern'"), FieldsAre(Matern32, 2));
  EXPECT_THAT(timeOf("kernel = 'matern', order = 0"), FieldsAre(Matern12, 1));
  EXPECT_THAT(timeOf("kernel = 'matern', order = 2"), FieldsAre(Matern52, 3));
  EXPECT_THAT(timeOf("kernel = 'matern', order = 3"), FieldsAre(Matern, 4));
  EXPECT_THAT(timeOf("kernel = 'matern', order = 9"), FieldsAre(Matern, 10));
  EXPECT_THAT(timeOf("kernel = 'oscillator'"), FieldsAre(Oscillator, 2));
}

TEST(Parser, GivesComponentsNamesThatDiffer) {
  std::vector<std::string> names;
  for (const Component &component :
       parse("component = [{}, {factors = 1}, {}, {drift = [0]}, {name = 'field2'}, "
             "{name = 'latents'}]")
           .components)
    names.push_back(component.name);
  EXPECT_THAT(names, ElementsAre("field", "latents2", "field3", "state", "field2", "latents"));
}

TEST(Parser, TakesTheLoadingsAsActionsUnlessThereIsAField) {
  Actions actions = parse("component = [{factors = 5}, {drift = [0, 0]}]").actions;
  EXPECT_EQ(actions.kind.value, ActionKind::Loadings);
  EXPECT_EQ(actions.count, 7);
  EXPECT_EQ(parse("component = [{factors = 5}, {}]").actions.kind.value, ActionKind::Block);
  EXPECT_EQ(parse("actions.kind = 'loadings'\ncomponent = [{factors = 5}, {}]").actions.count, 5);
}

TEST(Parser, IgnoresTheActionsOfPoissonFactorsWithAWarning) {
  Model model = parse("observations.likelihood = 'poisson'\ncomponent = [{factors = 2}]\n"
                      "actions = {kind = 'eigen', count = 9, rank = 3}");
  EXPECT_EQ(model.actions.kind.value, ActionKind::Loadings);
  EXPECT_EQ(model.actions.count, 2);
  EXPECT_EQ(model.actions.rank, std::nullopt);
  for (const std::string key : {"kind", "count", "rank"})
    EXPECT_THAT(model.warnings, HasSubstr(key + " has no effect"));
}

TEST(Parser, ReadsCounts) {
  EXPECT_EQ(parse("observations.counts = 'auto'").observations.counts, Counts::Auto);
  EXPECT_EQ(parse("observations.counts = true").observations.counts, Counts::Yes);
  EXPECT_EQ(parse("observations.counts = false").observations.counts, Counts::No);
}

TEST(Parser, TakesWholeAndRealNumbersForEachOther) {
  Training training = parse("[training]\nepochs = 1e3\nlearning_rate = 1").training;
  EXPECT_EQ(training.epochs, 1000);
  EXPECT_EQ(training.learningRate, 1.0);
}

TEST(Parser, TakesTheEndsOfEachRange) {
  Model model =
      parse("actions.count = 256\ntraining = {epochs = 0, validation = 0, tolerance = 0}\n"
            "[[component]]\nspace.dimensions = 16");
  EXPECT_EQ(model.actions.count, mostActions);
  EXPECT_EQ(model.components[0].space.dimensions, mostDimensions);
  EXPECT_EQ(model.training.epochs, 0);
  EXPECT_EQ(model.training.validation, 0);
  EXPECT_EQ(model.training.tolerance, 0);
}

TEST(Parser, RepeatsASingleLengthscaleForEachDimension) {
  Model model = parse("[[component]]\nspace = {lengthscale = 2.5, dimensions = 2}");
  EXPECT_THAT(valuesOf(model.knowledge.at("field/space/lengthscale")), ElementsAre(2.5, 2.5));
}

TEST(Parser, KeepsWhereSettingsWereWritten) {
  Model model = parse("# A comment\n[[component]]\ntime = { kernel = 'matern52' }\n\n[actions]\n");
  const Component &component = model.components[0];
  EXPECT_THAT(component.position, FieldsAre(2, 1));
  EXPECT_THAT(component.time.position, FieldsAre(3, 8));
  EXPECT_THAT(component.time.kernel.position, FieldsAre(3, 19));
  EXPECT_THAT(component.space.kernel.position, FieldsAre(2, 1));
  EXPECT_THAT(model.actions.kind.position, FieldsAre(5, 1));
  EXPECT_THAT(model.observations.noise.position, FieldsAre(1, 1));
}

Model fieldAndFactors(const std::string &actions) {
  return parseModel("[[component]]\n[[component]]\nname = 'shared'\nfactors = 30\n[actions]\n" +
                        actions,
                    "m.toml");
}

TEST(Parser, JoinsTheLoadingsToAnotherKind) {
  for (const char *kind : {"kind = ['loadings', 'dense']", "kind = ['dense', 'loadings']"}) {
    const Model model = fieldAndFactors(kind);
    EXPECT_EQ(model.actions.kind.value, ActionKind::Dense);
    EXPECT_EQ(model.actions.count, 20);
    EXPECT_EQ(model.actions.total(), 50);
    EXPECT_EQ(model.warnings, "");
  }
  EXPECT_EQ(fieldAndFactors("kind = ['loadings']").actions.total(), 30);
  for (const char *wrong :
       {"kind = []", "kind = ['block', 'dense']", "kind = ['loadings', 'exact']",
        "kind = ['loadings', 'loadings']", "kind = ['loadings', 'blok']",
        "kind = ['loadings', 'block']\ncount = 227"})
    EXPECT_THROW(fieldAndFactors(wrong), ModelError) << wrong;
  EXPECT_THROW(parseModel("actions.kind = ['loadings', 'block']", "m.toml"), ModelError);
}

TEST(Parser, WarnsOfActionsThatLeaveLoadingsOut) {
  EXPECT_THAT(fieldAndFactors("").warnings, HasSubstr(R"(kind = ["loadings", "block"])"));
  EXPECT_THAT(fieldAndFactors("kind = 'random'").warnings, HasSubstr("shared"));
  for (const char *seesThem : {"kind = 'exact'", "kind = 'eigen'", "kind = 'loadings'"})
    EXPECT_EQ(fieldAndFactors(seesThem).warnings, "") << seesThem;
}

TEST(Parser, WarnsOfASettingWithoutEffect) {
  EXPECT_THAT(parse("[actions]\nkind = 'exact'\ncount = 4").warnings,
              HasSubstr("m.toml:3:9: warning: count has no effect"));
  EXPECT_THAT(parse("[actions]\nkind = 'exact'").warnings, IsEmpty());
  EXPECT_THAT(parse("training.fixed = ['actions.block']").warnings, HasSubstr("never learned"));
  EXPECT_THAT(parse("actions.count = 4\ncomponent = [{factors = 2}]").warnings,
              HasSubstr(R"(count has no effect with kind = "loadings")"));
  EXPECT_THAT(parse("training.fixed = ['field.space.label']\n"
                    "[[component]]\nspace.positions = 'labels'")
                  .warnings,
              HasSubstr("the labels are chosen at the start and never learned"));
}

TEST(Parser, LeavesGapsToTheLazyFilterUnlessAskedAndAble) {
  const std::string asked = "actions.gaps = 'subspace'\n";
  EXPECT_EQ(parse("").actions.gaps, Gaps::Lazy);
  EXPECT_EQ(parse(asked).actions.gaps, Gaps::Subspace);
  EXPECT_THAT(parse(asked).warnings, IsEmpty());
  for (const char *obstacle :
       {"actions.kind = 'exact'", "actions.kind = 'eigen'", "observations.noise.block_size = 2",
        "observations.likelihood = 'poisson'", "component = [{transition = [[1]]}]",
        "component = [{time.lengthscale = 'per-channel', space.kernel = 'independent'}]"}) {
    const Model model = parse(asked + obstacle);
    EXPECT_EQ(model.actions.gaps, Gaps::Lazy) << obstacle;
    EXPECT_THAT(model.warnings, HasSubstr("gaps has no effect")) << obstacle;
  }
}

TEST(Fixed, ExpandsAGroup) {
  EXPECT_THAT(fixedBy("['field.space']"),
              ElementsAre("field/space/positions", "field/space/lengthscale", "field/space/scale"));
}

TEST(Fixed, ListsEachParameterOnceHoweverItIsWritten) {
  EXPECT_THAT(fixedBy("['field.time', 'observations/noise', 'field.time.lengthscale']"),
              ElementsAre("observations/noise", "field/time/lengthscale"));
  EXPECT_THAT(fixedBy("'observations.noise'"), ElementsAre("observations/noise"));
  EXPECT_THAT(fixedBy("[]"), IsEmpty());
}

TEST(Fixed, FollowsTheModel) {
  EXPECT_THAT(fixedBy("['actions']"), ElementsAre("actions/weights"));
  EXPECT_THAT(fixedBy("['actions']", "actions.kind = 'dense'"), ElementsAre("actions/matrix"));
  EXPECT_THAT(fixedBy("['observations']", "observations.mean = 'zero'"),
              ElementsAre("observations/noise"));
  EXPECT_THAT(fixedBy("['M1.time']", "[[component]]\nname = 'M1'"),
              ElementsAre("M1/time/lengthscale"));
}

TEST(Fixed, KnowsTheParametersOfEveryKindOfComponent) {
  const std::string model = R"(
    observations = {mean = 'trend', smoothing = 'learned', noise = {block_size = 2}}
    component = [{name = 'a', time.kernel = 'oscillator', space.inducing = 4},
                 {name = 'b', space.kernel = 'independent'},
                 {name = 'c', factors = 2}])";
  EXPECT_THAT(fixedBy("['observations']", model),
              ElementsAre("observations/mean", "observations/noise", "observations/noise_coupling",
                          "observations/smoothing"));
  EXPECT_THAT(fixedBy("['a']", model),
              ElementsAre("a/time/lengthscale", "a/time/period", "a/space/positions",
                          "a/space/lengthscale", "a/space/inducing", "a/space/scale", "a/trend"));
  EXPECT_THAT(fixedBy("['b']", model),
              ElementsAre("b/time/lengthscale", "b/space/scale", "b/trend"));
  EXPECT_THAT(fixedBy("['c']", model), ElementsAre("c/time/lengthscale", "c/loadings", "c/trend"));
}

TEST(Fixed, KnowsTheParametersOfAPoissonModel) {
  const std::string model = "observations.likelihood = 'poisson'\ncomponent = [{factors = 2}]";
  EXPECT_THAT(fixedBy("['observations']", model),
              ElementsAre("observations/mean", "latents/loadings_floor"));
  EXPECT_THAT(fixedBy("['latents.loadings']", model),
              ElementsAre("latents/loadings", "latents/loadings_sd", "latents/loadings_floor"));
  EXPECT_THAT(fixedBy("['latents.loadings']", "component = [{factors = 2}]"),
              ElementsAre("latents/loadings"));
}

TEST(Fixed, HoldsWhatIsNeverLearned) {
  EXPECT_THAT(fixedBy("[]", "actions.kind = 'random'"), ElementsAre("actions/matrix"));
  EXPECT_THAT(
      fixedBy("[]", "[[component]]\nobservation = [[1]]\nlearn = ['drift', 'initial_mean']"),
      ElementsAre("state/transition", "state/process_noise", "state/initial_covariance",
                  "state/observation"));
  EXPECT_THAT(fixedBy("[]", "[[component]]\ndrift = [0]"), Not(Contains("state/observation")));
  EXPECT_THAT(fixedBy("['state.observation']", "[[component]]\ndrift = [0]"),
              Contains("state/observation"));
}

TEST(ShippedModels, LoadWithoutWarnings) {
  int loaded = 0;
  for (const auto &entry : std::filesystem::directory_iterator(CASSMC_MODELS_FOLDER)) {
    EXPECT_THAT(loadModel(entry.path()).warnings, IsEmpty());
    ++loaded;
  }
  EXPECT_GT(loaded, 0);
}

} // namespace
} // namespace cassmc::frontend
