#include "compiler/Frontend/Parameters.h"
#include "compiler/Frontend/Patches.h"
#include "compiler/Frontend/Spelling.h"
#include "compiler/tools/cassmc/explain/Explain.h"
#include "runtime/base/Text.h"

#include <fmt/format.h>

namespace cassmc::driver {
namespace {

using namespace frontend;
using runtime::counted, runtime::joined;

std::string inTime(const Time &time) {
  std::string fading;
  if (time.kernel.value == TimeKernel::White)
    return "independent from bin to bin";
  if (time.kernel.value == TimeKernel::Rbf)
    fading = "very smooth in time";
  else if (time.hasLengthscale())
    fading = time.order == 0 ? "rough in time, as after a decay" : "smooth in time";
  if (!time.cycle)
    return fading + (time.perChannel ? ", with a time constant for each channel" : "");
  const std::string rhythm =
      time.cycle == TimeKernel::Cosine
          ? "a sinusoidal rhythm"
          : fmt::format("a rhythm with {}", counted(time.harmonics, "harmonic"));
  return rhythm + (fading.empty() ? " that repeats exactly" : " whose size and phase wander");
}

std::string inWords(const Component &component) {
  if (component.kind == Component::Kind::Explicit)
    return fmt::format("{} that the written matrices move from bin to bin{}",
                       counted(component.matrices.states, "state"),
                       component.matrices.diffuse.empty() ? "" : ", from an unknown start");
  if (component.kind == Component::Kind::Factors)
    return fmt::format("{} that the channels share through their loadings; {}",
                       counted(component.factors, "factor"), inTime(component.time));
  if (!component.hasPositions())
    return "a process of its own in each channel; " + inTime(component.time);
  const Space &space = component.space;
  return fmt::format(
      "a field in which near channels vary together, at {} in {}{}; {}",
      space.positions.value == Positions::Given    ? "given positions"
      : space.positions.value == Positions::Labels ? "a learned position for each label"
                                                   : "learned positions",
      counted(space.dimensions, "dimension"),
      space.inducing ? fmt::format(", through {}", counted(*space.inducing, "inducing point")) : "",
      inTime(component.time));
}

std::string inWords(const Input &input) {
  return fmt::format("an input that drives {} {}{}",
                     input.drives.empty() ? "the channels" : "the factors of " + input.drives,
                     input.firstLag == input.lastLag
                         ? fmt::format("at a lag of {}", counted(input.firstLag, "bin"))
                         : fmt::format("at lags of {} to {} bins", input.firstLag, input.lastLag),
                     input.basis ? ", through " + counted(*input.basis, "smooth function") : "");
}

std::string inWords(const Observations &observations) {
  if (observations.likelihood == Likelihood::NegativeBinomial)
    return "That sum is the log rate of negative binomial counts.";
  if (observations.areCounts())
    return fmt::format(
        "That sum is the log rate of Poisson counts{}.",
        observations.dispersion == Dispersion::None ? "" : ", which may vary more than their mean");
  std::string text = fmt::format(
      "Gaussian noise is added, with {}.",
      observations.noiseBlock > 1
          ? fmt::format("a covariance in each block of {} channels", observations.noiseBlock)
      : observations.noise.value == Sharing::Shared ? "one variance"
                                                    : "a variance for each channel");
  if (observations.smoothing || observations.learnsSmoothing)
    text += " The data are smoothed first.";
  if (observations.transform != Transform::None)
    text += fmt::format(" The model sees their {} transform.", spell(observations.transform));
  return text;
}

std::string inWords(const cassmc_knowledge &known) {
  std::vector<std::string> parts;
  if (!std::isnan(known.value))
    parts.push_back(fmt::format("{} {:g}", known.fixed ? "is" : "starts at", known.value));
  else if (known.fixed)
    parts.emplace_back("keeps its start");
  if (std::isfinite(known.least))
    parts.push_back(fmt::format("is at least {:g}", known.least));
  if (std::isfinite(known.most))
    parts.push_back(fmt::format("is at most {:g}", known.most));
  if (known.prior_sharpness > 0)
    parts.push_back(fmt::format("has a prior about {:g}", known.prior_in_logs
                                                              ? std::exp(known.prior_centre)
                                                              : known.prior_centre));
  return parts.empty() ? "is free" : joined(parts);
}

/// What is known of each parameter that a scientist would look at.
std::string describeParameters(const Model &model) {
  constexpr size_t mostListed = 4;
  std::string text;
  std::vector<std::string> learned, fixed;
  for (const Parameter &parameter : parametersOf(model)) {
    if (parameter.declaration->unit == CASSMC_UNIT_NONE || parameter.owner == idleName)
      continue;
    (parameter.isFixed ? fixed : learned).push_back(dotted(parameter.path()));
    std::vector<std::string> entries;
    for (const cassmc_knowledge &known : parameter.knowledge)
      entries.push_back(inWords(known));
    if (entries.empty() || (parameter.declaration->matrix && parameter.isFixed))
      continue;
    if (std::ranges::count(entries, entries.front()) == std::ssize(entries))
      text += fmt::format("  {} {}.\n", dotted(parameter.path()), entries.front());
    else if (entries.size() <= mostListed && !parameter.declaration->matrix)
      text += fmt::format("  {}, entry by entry: {}.\n", dotted(parameter.path()),
                          joined(entries, "; "));
    else if (const auto count =
                 std::ranges::count_if(parameter.knowledge, &cassmc_knowledge::fixed);
             count > 0)
      text += fmt::format("  {} has {} fixed.\n", dotted(parameter.path()),
                          count == 1 ? "1 entry" : fmt::format("{} entries", count));
  }
  for (const Input &input : model.inputs)
    learned.push_back(input.name + ".weights");
  return fmt::format("  Learned: {}.\n  Fixed: {}.\n{}",
                     learned.empty() ? "nothing" : joined(learned),
                     fixed.empty() ? "nothing" : joined(fixed), text);
}

std::string describeActions(const Model &model) {
  const Actions &actions = model.actions;
  const ActionKind kind = actions.kind.value;
  const bool hasField = model.has(Component::Kind::Field);
  if (runInChannels(model.components, kind))
    return "None: each channel is filtered by itself.";
  if (model.observations.areCounts() && !hasField)
    return "None: every count informs the factors.";
  if (kind == ActionKind::Exact)
    return "The filter looks at every channel, and so is exact.";
  if (kind == ActionKind::Loadings && !hasField)
    return fmt::format("The filter looks at {} of the channels in each bin, along the loadings. "
                       "That loses nothing.",
                       counted(actions.count, "weighted sum"));
  const char *weights = kind == ActionKind::Block    ? "each over a group of its own"
                        : kind == ActionKind::Dense  ? "with learned weights"
                        : kind == ActionKind::Random ? "with random weights"
                        : kind == ActionKind::Eigen  ? "chosen anew to tell the most"
                                                     : "along the loadings";
  return fmt::format("The filter looks at {} of the channels in each bin, {}{}{}. What it leaves "
                     "out widens the error bars.",
                     counted(actions.count, "sum"), weights,
                     actions.joinedLoadings > 0
                         ? fmt::format(", and at {} along the loadings", actions.joinedLoadings)
                         : "",
                     actions.local ? fmt::format(", and at the {} nearest to each patch one by one",
                                                 *actions.local)
                                   : "");
}

std::string describeMethod(const Model &model, const PassRemarks &remarks) {
  if (model.observations.areCounts())
    return "Counts are not Gaussian, so each trial gets the closest Gaussian posterior, by "
           "repeated smoothing. Gaps cost nothing.";
  if (trainsOnPatches(model))
    return "Patches of near channels are fitted side by side, since the positions are known. The "
           "time grows in proportion to the channels.";
  if (runInChannels(model.components, model.actions.kind.value))
    return "A small filter for each channel and each factor, since each channel has a time "
           "constant of its own. The time grows in proportion to the channels.";
  auto isLazy = [&](bool withGaps) {
    return remarks.mention("the lazy filter", withGaps) &&
           !remarks.mention("of fixed size", withGaps);
  };
  if (isLazy(false))
    return fmt::format(
        "The lazy filter, which is slow, since {}.",
        model.actions.kind.value == ActionKind::Eigen ? "the actions change from bin to bin"
        : havePerChannelTimes(model.components) ? "the channels differ in their time constants"
                                                : "the faster one was turned off");
  return fmt::format(
      "The filter in the closed subspace: the actions are the same in every bin, so it follows "
      "only what they see, and reads the data once in a step. {}",
      isLazy(true)
          ? R"(Single missing entries take the far slower lazy filter; gaps = "subspace" in [actions] can avoid that.)"
          : "Gaps cost little.");
}

std::string describeTraining(const Training &training) {
  return fmt::format(
      "{} for up to {}{}.",
      training.optimizer == Optimizer::Adam    ? "Training takes steps of Adam"
      : training.optimizer == Optimizer::Lbfgs ? "Training takes steps of L-BFGS"
                                               : "Training takes Newton steps",
      counted(training.epochs, "epoch"),
      training.validation > 0
          ? fmt::format(", and keeps the best on {:g}% of the data that it sets aside",
                        100 * training.validation)
          : "");
}

} // namespace

std::string describe(const Model &model, const PassRemarks &remarks) {
  const Mean mean = model.observations.mean.value;
  std::string text = "The model\n  Each channel is the sum of:\n";
  if (mean != Mean::Zero)
    text += fmt::format("  - its baseline{}\n",
                        mean == Mean::Trend ? ", and a course that all trials share"
                        : mean == Mean::Conditions
                            ? ", a course that all trials share, and one for the trial's condition"
                            : "");
  for (const Component &component : model.components)
    if (!component.isIdle)
      text += fmt::format("  - {}: {}{}\n", component.name, inWords(component),
                          component.labels.empty() ? "" : "; only in " + joined(component.labels));
  for (const Input &input : model.inputs)
    text += fmt::format("  - {}: {}\n", input.name, inWords(input));
  return text +
         fmt::format("  {}\n\nIts parameters\n{}\nIts actions\n  {}\n\nThe method\n  {}\n  {}\n",
                     inWords(model.observations), describeParameters(model), describeActions(model),
                     describeMethod(model, remarks), describeTraining(model.training));
}

} // namespace cassmc::driver
