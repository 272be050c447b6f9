// Models that are refused, and what the user is told.
#include "tests/compiler/Frontend/Errors.h"

namespace cassmc::frontend {
namespace {

using testing::AllOf;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

TEST(Diagnostics, ShowEveryErrorInOrderUnderItsLine) {
  EXPECT_EQ(errorsIn("[training]\nepoch = 5\n[[component]]\ntime = { kernel = \"matern23\" }\n"),
            R"(m.toml:2:1: error: unknown key "epoch" in [training]
    2 | epoch = 5
      | ^~~~~
      = note: a key here is one of "start", "optimizer", "learning_rate", "epochs", )"
            R"("batch_size", "validation", "tolerance", "patience" or "fixed"
      = help: did you mean "epochs"?
m.toml:4:19: error: kernel must be "matern12", "matern32", "matern52", "matern", "rbf", )"
            R"("white", "oscillator", "cosine" or "periodic", not "matern23"
    4 | time = { kernel = "matern23" }
      |                   ^~~~~~~~~~
      = help: did you mean "matern32"?)");
}

TEST(Diagnostics, AlignTheCaretAfterTabsAndAccents) {
  EXPECT_THAT(errorsIn("\tactions = { 'é' = 1, count = 0 }"),
              HasSubstr("| \tactions = { 'é' = 1, count = 0 }\n"
                        "      | \t                             ^"));
}

TEST(Diagnostics, ShowOnlyPartOfAVeryLongLine) {
  std::string message = errorsIn("actions.count =" + std::string(5000, ' ') + "0");
  EXPECT_THAT(message, StartsWith("m.toml:1:5016: "));
  EXPECT_THAT(message, EndsWith("| ..." + std::string(60, ' ') + "0\n      | " +
                                std::string(63, ' ') + "^"));
}

TEST(Diagnostics, StopAfterTwenty) {
  std::string text;
  for (int index = 0; index < 25; ++index)
    text += "k" + std::to_string(index) + " = 1\n";
  EXPECT_THAT(errorsIn(text), AllOf(HasSubstr("m.toml:20:1"), Not(HasSubstr("m.toml:21:1")),
                                    EndsWith("5 more not shown")));
}

TEST(Diagnostics, PrintNoControlCharacters) {
  EXPECT_THAT(errorsIn(R"(actions.kind = "\u001b[31m")"), Not(HasSubstr("\x1b")));
  EXPECT_THAT(errorsIn("\x1b[31m"), Not(HasSubstr("\x1b")));
}

TEST(Diagnostics, DoNotBlameASettingForAnotherOnesError) {
  EXPECT_THAT(errorsIn("[[component]]\nspace = {dimensions = '2', lengthscale = [1, 2]}"),
              Not(HasSubstr("has length")));
  EXPECT_THAT(errorsIn("actions.kind = 'dence'\ntraining.fixed = ['actions.matrix']"),
              Not(HasSubstr("no parameter")));
  EXPECT_THAT(errorsIn("[[component]]\ntime = {kernel = 'oscilator', period = 2}"),
              Not(HasSubstr("takes no period")));
  EXPECT_THAT(errorsIn("[[component]]\ntransition = [[nan]]\nobservation = 'learned'"),
              Not(HasSubstr("how many states")));
}

TEST(Suggestions, WorkWhenFollowed) {
  struct Slip {
    std::string before, wrong, right, after;
  };
  for (const auto &[before, wrong, right, after] : std::vector<Slip>{
           {"[", "observation", "observations", "]"},
           {"[[", "components", "component", "]]"},
           {"training.", "learning-rate", "learning_rate", " = 0.1"},
           {"training.", "optimiser", "optimizer", " = 'adam'"},
           {"training.optimizer = '", "L-BFGS", "lbfgs", "'"},
           {"observations.", "count", "counts", " = true"},
           {"observations.noise = '", "per_channel", "per-channel", "'"},
           {"observations.likelihood = '", "Gaussian", "gaussian", "'"},
           {"observations.smoothing = '", "learn", "learned", "'"},
           {"observations.noise.", "blocksize", "block_size", " = 2"},
           {"[[component]]\ndrift = [0]\nobservation = '", "learnt", "learned", "'"},
           {"[[component]]\ndrift = [0]\nlearn = ['", "process-noise", "process_noise", "']"},
           {"[[component]]\nspace.", "dim", "dimensions", " = 2"},
           {"[[component]]\ntime.", "length_scale", "lengthscale", " = 2"},
           {"training.fixed = ['", "noise", "observations.noise", "']"},
           {"training.fixed = ['", "time.lengthscale", "field.time.lengthscale", "']"},
           {"training.fixed = ['", "field.spce", "field.space", "']"},
           {"training.fixed = ['", "field.space.position", "field.space.positions", "']"},
       }) {
    EXPECT_THAT(errorsIn(std::string(before).append(wrong).append(after)),
                HasSubstr("did you mean \"" + right + "\"?"));
    EXPECT_NO_THROW(parseModel(std::string(before).append(right).append(after), "m.toml"));
  }
}

TEST(Suggestions, NeverLeadToAnotherError) {
  EXPECT_THAT(errorsIn("[training]\nepochs = 5\nepoch = 6"),
              AllOf(HasSubstr("already set"), Not(HasSubstr("did you mean"))));
  EXPECT_THAT(errorsIn("actions.count = '0'"), Not(HasSubstr("without quotes")));
}

TEST(Refusals, SayWhereAMisplacedKeyBelongs) {
  expectRefusals({
      {"epochs = 5", R"("epochs" belongs in [training])"},
      {"[actions]\nepoch = 5", R"(did you mean "epochs", which belongs in [training]?)"},
      {"[[component]]\nkernel = 'rbf'", "time = { ... } or in the component's space = { ... }"},
      {"[[component]]\ntime.dimensions = 2", "belongs in the component's space"},
      {"[space]", R"("space" belongs in [[component]])"},
      {"[[component]]\n[component.actions]", R"("actions" belongs at the top level)"},
  });
}

TEST(Refusals, NameTheExpectedShape) {
  expectRefusals({
      {"[component]\nname = 'a'", "[[component]], in double brackets"},
      {"component = []", "no component"},
      {"component = [1]", "component must be a table, not 1"},
      {"[[actions]]", "a line [actions]"},
      {"[[component]]\ntime = 'matern32'", R"(time = { kernel = "matern32" })"},
      {"[[component]]\nname = 3", "name must be a string in quotes, not 3"},
      {"[[component]]\nspace.lengthscale = [1, 2]", "has length 2, but needs 3"},
      {"[[component]]\nspace.lengthscale = []", "has length 0"},
      {"actions.count = '20'", "write 20 without quotes"},
      {"actions.count = 2020-01-01", "not a date or time"},
      {"actions.kind = true",
       R"(kind must be "block", "dense", "random", "eigen", "exact" or "loadings", not true)"},
      {"observations.noise = 'block'", "or a number or a table, not"},
      {"observations.noise = {block_size = 2, kind = 'shared'}", "a variance for each channel"},
      {"observations.smoothing = true", R"(above 0 or "learned", not true)"},
      {"observations.counts = 'true'", "write true without quotes"},
      {"observations.counts = 1", R"("auto", true or false, not 1)"},
      {"training.fixed = [1]", "fixed must be a string"},
  });
}

TEST(Refusals, NameTheRange) {
  expectRefusals({
      {"actions.count = 0", "from 1 to 256, not 0"},
      {"actions.count = 257", "from 1 to 256, not 257"},
      {"actions.count = 2.5", "whole number"},
      {"training.epochs = 1e300", "whole number"},
      {"training.epochs = nan", "whole number"},
      {"training.epochs = -1", "from 0 to"},
      {"training.batch_size = 0", "from 1 to"},
      {"training.patience = 0", "from 1 to"},
      {"training.validation = 1", "below 1, not 1"},
      {"training.validation = nan", "below 1, not nan"},
      {"training.tolerance = -1e-5", "at least 0"},
      {"training.learning_rate = inf", "finite number above 0, not inf"},
      {"observations.smoothing = 0", R"(above 0 or "learned", not 0)"},
      {"observations.noise.block_size = 65", "from 1 to 64"},
      {"actions.rank = 0", "from 1 to 4096"},
      {"actions.local = 257", "from 1 to 256"},
      {"[[component]]\nfactors = 0", "from 1 to 128"},
      {"[[component]]\ntime = {kernel = 'matern', order = 10}", "from 0 to 9"},
      {"[[component]]\ntime = {kernel = 'oscillator', period = 0}", "above 0, not 0"},
      {"[[component]]\nspace.inducing = 2049", "from 1 to 2048"},
      {"[[component]]\nspace.dimensions = 17", "from 1 to 16"},
      {"[[component]]\ntime.lengthscale = -1", R"(above 0, not -1)"},
      {"[[component]]\nspace.lengthscale = [1, 0, 1]", "m.toml:2:25: error: lengthscale must be"},
  });
}

TEST(Refusals, CoverNamesThatAFitFileCannotHold) {
  for (const std::string &name :
       std::vector<std::string>{"", ".", "a/b", "a.b", "a b", "é", "1st", "observations", "actions",
                                std::string(65, 'a')})
    EXPECT_THAT(errorsIn("[[component]]\nname = '" + name + "'"),
                HasSubstr("cannot name a component"));
}

TEST(Refusals, CoverParametersThatTheModelLacks) {
  expectRefusals({
      {"observations.mean = 'zero'\ntraining.fixed = ['observations.mean']", "no parameter"},
      {"actions.kind = 'exact'\ntraining.fixed = ['actions']", "no parameter"},
      {"actions.kind = 'dense'\ntraining.fixed = ['actions.weights']", R"(or "actions.matrix")"},
      {"training.fixed = ['field.sp']", "no parameter"},
      {"training.fixed = ['']", "no parameter"},
  });
}

TEST(Refusals, OfCombinationsHaveHelpThatWorks) {
  struct Repair {
    std::string text, message, help, wrong, right;
  };
  const std::string field = "[[component]]\n";
  const std::string factors = field + "factors = 100\n";
  const std::string written = field + "transition = [[1]]\n";
  const std::string poisson = "[observations]\nlikelihood = 'poisson'\n";
  const std::string newton = "[training]\noptimizer = 'newton'\n";
  const std::string waves = poisson + factors + "time.kernel = 'oscillator'\n";
  const std::string independent = field + "space.kernel = 'independent'\n";
  const std::string own = independent + "time.lengthscale = 'per-channel'\n";
  const std::string localBesideOwn = "actions.local = 8\n" + own + field;
  const std::string threeFactors = factors + factors + factors, named = field + "name = 'a'\n";
  for (auto [text, message, help, wrong, right] : std::vector<Repair>{
           {factors + "space.dimensions = 2", "with factors takes no space",
            "new line [[component]]", "space", field + "space"},
           {factors + "drift = [1]", "with factors takes no drift", "new line [[component]]",
            "drift", field + "drift"},
           {written + "time = {}", "with transition takes no time", "remove it", "time = {}", ""},
           {written + "space = {}", "with transition takes no space", "remove it", "space = {}",
            ""},
           {field + "learn = ['drift']", "this component has none", "remove it", "learn", "#"},
           {factors + "learn = []", "this component has none", "remove it", "learn", "#"},
           {field + "observation = 'learned'", "how many states", "transition = [[1.0]]", field,
            written},
           {field + "time = {order = 3}", R"("matern32" takes no order)", R"(kernel = "matern")",
            "{", "{kernel = 'matern', "},
           {field + "time = {kernel = 'matern', period = 3}", R"("matern" takes no period)",
            R"(kernel = "oscillator")", "matern", "oscillator"},
           {independent + "space.positions = 'given'", "takes no positions", R"("rbf")",
            "independent", "rbf"},
           {independent + "space.inducing = 8", "takes no inducing", R"("rbf")", "independent",
            "rbf"},
           {independent + "space.dimensions = 2", "takes no dimensions", "remove it", "space.d",
            "#"},
           {independent + "space.lengthscale = 2", "takes no lengthscale", "remove it", "space.l",
            "#"},
           {poisson + "transform = 'sqrt'", "takes no transform", "remove", "transform", "#"},
           {poisson + "smoothing = 'learned'", "takes no smoothing", "remove", "smoothing", "#"},
           {poisson + "noise = 'shared'", "takes no noise", "gaussian", "poisson", "gaussian"},
           {poisson + "counts = false", "needs data that are counts", "remove", "counts", "#"},
           {"observations.dispersion = 'per-channel'", "takes no dispersion", "remove this key",
            "observations", "#"},
           {"training.optimizer = 'newton'", "needs a likelihood for counts", "lbfgs", "newton",
            "lbfgs"},
           {poisson + newton, "but no field", "lbfgs", "newton", "lbfgs"},
           {waves + newton, "only Matérn kernels", "lbfgs", "newton", "lbfgs"},
           {poisson + written, "no written matrices", "gaussian", "poisson", "gaussian"},
           {poisson + "[actions]\nkind = 'eigen'", "in every bin", "block", "eigen", "block"},
           {poisson + "[actions]\nrank = 3", "takes no rank", "remove it", "rank", "#"},
           {poisson + "[actions]\nlocal = 8", "need Gaussian noise", "remove local", "local", "#"},
           {"actions.local = 8\nactions.rank = 3", "take no rank", "remove rank", "actions.rank",
            "#"},
           {"actions.local = 8\nactions.kind = 'exact'", "add nothing", R"(kind = "block")",
            "exact", "block"},
           {"actions.local = 8\nactions.kind = 'eigen'", "in every bin", R"(kind = "block")",
            "eigen", "block"},
           {"actions.local = 8\nobservations.noise.block_size = 2", "independent between",
            "remove block_size", "observations", "#"},
           {"actions.local = 8\n[[component]]\nfactors = 2", "have positions", "remove local",
            "actions.local", "#"},
           {poisson + threeFactors, "300 actions", "fewer factors", "100", "56"},
           {"actions.kind = 'loadings'", "a field has no loadings", R"(use "block")", "loadings",
            "block"},
           {threeFactors, "would take 300 actions", R"(kind = "dense")", field,
            "actions.kind = 'dense'\n" + field},
           {"observations.mean = 'trend'\n" + written, "needs a field or factors",
            R"(use "per-channel")", "trend", "per-channel"},
           {field + "time.lengthscale = 'per-channel'", "needs a field of independent channels",
            R"(kernel = "independent")", field, independent},
           {own + "time.kernel = 'oscillator'", "needs a Matérn kernel", "matern12", "oscillator",
            "matern12"},
           {poisson + own, "needs Gaussian noise", "remove likelihood", "likelihood", "#"},
           {own + written, "written matrices only under exact", R"(kind = "exact")", field,
            "actions.kind = 'exact'\n" + field},
           {"observations.noise.block_size = 2\n" + own, "blocks of noise only under exact",
            "remove block_size", "observations", "#"},
           {localBesideOwn + "# here", "learned positions only under exact",
            R"(positions = "given")", "# here", "space.positions = 'given'"},
           {own + field + "space.positions = 'given'", "needs local actions", "local = 32", field,
            "actions.local = 32\n" + field},
           {named + named, R"(two components are named "a")", "remove the line", "name", "#"},
       }) {
    EXPECT_THAT(errorsIn(text), AllOf(HasSubstr(message), HasSubstr(help)));
    text.replace(text.find(wrong), wrong.size(), right);
    EXPECT_NO_THROW(parseModel(text, "m.toml")) << text;
  }
}

TEST(Refusals, CoverTooManyComponents) {
  EXPECT_NO_THROW(parseModel("component = [{}, {}, {}, {}, {}, {}, {}, {}]", "m.toml"));
  EXPECT_THAT(errorsIn("component = [{}, {}, {}, {}, {}, {}, {}, {}, {}]"),
              HasSubstr("has 9 components, and may have 8"));
}

TEST(Refusals, ExplainCommonSyntaxErrors) {
  expectRefusals({
      {"[actions]\ncount = 1\ncount = 2", "m.toml:3:9: error: not valid TOML: cannot redefine"},
      {"[actions]\nkind = block", R"(put the word in quotes: "block")"},
      {"training.fixed = [field.time]", R"(put the word in quotes: "field.time")"},
      {"actions.kind = “block”", "typographic quotes"},
      {"training.tolerance = 1e−5", "plain minus sign"},
      {"actions.count\u00a0= 3", "non-breaking"},
      {"[actions]\ncount: 3", "write count = ..."},
      {"```toml\n```", "Markdown"},
      {"observations.counts = True", "lower case"},
      {"observations.smoothing = None", "leave the key out"},
      {"training.validation = .2", "write 0.2"},
      {"training.learning_rate = 1.", "write 1.0"},
      {"training.validation = 0,2", "decimal mark"},
      {"[[component]]\ntime = {\n}", "stays on one line"},
  });
}

TEST(Refusals, AreTheOnlyWayThatADamagedFileFails) {
  const std::string intact = "[[component]] # c\nname = \"a\"\ntime = { lengthscale = 1e-1 }\n"
                             "[[component]]\nprocess_noise = [[2, 1], [1, 2]]\ndrift = [0, 1]\n"
                             "[training]\nepochs = 20\nfixed = ['a.time']\n";
  int refused = 0;
  auto attempt = [&](const std::string &text) {
    try {
      parseModel(text, "m.toml");
    } catch (const ModelError &error) {
      EXPECT_THAT(error.what(), StartsWith("m.toml:"));
      ++refused;
    }
  };
  for (size_t at = 0; at < intact.size(); ++at) {
    attempt(intact.substr(0, at));
    for (const char *replacement : {"", "\n", " ", "[", "]", "{", "}", "=", ",", ".", "\"", "'",
                                    "\\", "#", "-", ":", "é", "σ", "中"})
      attempt(std::string(intact).replace(at, 1, replacement));
  }
  EXPECT_GT(refused, 1000);
}

} // namespace
} // namespace cassmc::frontend
