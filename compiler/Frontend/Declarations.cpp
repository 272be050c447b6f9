#include "compiler/Frontend/Declarations.h"

namespace cassmc::frontend {
namespace {

const Observations &observationsAt(const Site &at) { return at.model.observations; }
ActionKind actionsAt(const Site &at) { return at.model.actions.kind.value; }
bool isKind(const Site &at, Component::Kind kind) { return at.component.kind == kind; }

//===-- Conditions ----------------------------------------------------------------------------===//

constexpr Condition always{"always", [](const Site &) { return true; }};
constexpr Condition withMean{R"(unless `mean = "zero"`)", [](const Site &at) {
                               return observationsAt(at).mean.value != Mean::Zero;
                             }};
constexpr Condition gaussian{"with Gaussian noise", [](const Site &at) {
                               return observationsAt(at).likelihood == Likelihood::Gaussian;
                             }};
constexpr Condition dispersed{R"(with `dispersion = "per-channel"`)", [](const Site &at) {
                                return observationsAt(at).dispersion == Dispersion::PerChannel;
                              }};
constexpr Condition negativeBinomial{"for a `negative-binomial`", [](const Site &at) {
                                       return observationsAt(at).likelihood ==
                                              Likelihood::NegativeBinomial;
                                     }};
constexpr Condition sharedNoise{
    "if shared", [](const Site &at) { return observationsAt(at).noise.value == Sharing::Shared; }};
constexpr Condition noiseInBlocks{"with a `block_size` above 1",
                                  [](const Site &at) { return observationsAt(at).noiseBlock > 1; }};
constexpr Condition learnedSmoothing{R"(with `smoothing = "learned"`)", [](const Site &at) {
                                       return observationsAt(at).learnsSmoothing;
                                     }};

constexpr Condition aField{"for a field",
                           [](const Site &at) { return isKind(at, Component::Kind::Field); }};
constexpr Condition ofFactors{"for factors",
                              [](const Site &at) { return isKind(at, Component::Kind::Factors); }};
constexpr Condition written{"for written matrices",
                            [](const Site &at) { return isKind(at, Component::Kind::Explicit); }};
constexpr Condition stationary{"for a field or factors",
                               [](const Site &at) { return !written.holds(at); }};
constexpr Condition fades{"for a time kernel that fades", [](const Site &at) {
                            return stationary.holds(at) && at.component.time.hasLengthscale();
                          }};
constexpr Condition repeats{"for a time kernel that repeats",
                            [](const Site &at) { return at.component.time.cycle.has_value(); }};
constexpr Condition periodic{"for a `periodic` kernel", [](const Site &at) {
                               return at.component.time.cycle == TimeKernel::Periodic;
                             }};
constexpr Condition sharedDistance{
    "if shared", [](const Site &at) { return at.component.space.sharesLengthscale; }};
constexpr Condition placed{"for a field that is not `independent`",
                           [](const Site &at) { return at.component.hasPositions(); }};
constexpr Condition sharedScale{
    "if shared", [](const Site &at) { return at.component.space.scale.value == Sharing::Shared; }};
constexpr Condition givenPositions{R"(with `positions = "given"`)", [](const Site &at) {
                                     return at.component.space.positions.value == Positions::Given;
                                   }};
constexpr Condition labelled{R"(with `positions = "labels"`)", [](const Site &at) {
                               return placed.holds(at) &&
                                      at.component.space.positions.value == Positions::Labels;
                             }};
constexpr Condition induced{"with `inducing` points", [](const Site &at) {
                              return placed.holds(at) && at.component.space.inducing.has_value();
                            }};
constexpr Condition factorsOfCounts{"for factors of counts", [](const Site &at) {
                                      return ofFactors.holds(at) && !gaussian.holds(at);
                                    }};
constexpr Condition sharedTime{R"(unless `"per-channel"`)",
                               [](const Site &at) { return !at.component.time.perChannel; }};
constexpr Condition besideOwn{
    R"(for factors beside a `"per-channel"` lengthscale)",
    [](const Site &at) { return ofFactors.holds(at) && havePerChannelTimes(at.model.components); }};
constexpr Condition withTrend{
    R"(with `mean = "trend"`, for a field or factors)", [](const Site &at) {
      return at.component.hasLatents() && observationsAt(at).mean.value == Mean::Trend;
    }};
constexpr Condition withConditions{R"(with `mean = "conditions"`)", [](const Site &at) {
                                     return observationsAt(at).haveConditions();
                                   }};
constexpr Condition followsConditions{
    "with conditions, for factors or a field that has `/factors`",
    [](const Site &at) { return withConditions.holds(at) && at.model.hasCourses(at.component); }};
constexpr Condition channelsDriven{"if inputs drive the channels",
                                   [](const Site &at) { return at.model.drives(); }};
constexpr Condition driven{"for factors that inputs drive",
                           [](const Site &at) { return at.model.drives(at.component.name); }};
constexpr Condition withAreas{"if a component has `labels`",
                              [](const Site &at) { return !at.model.areas.empty(); }};
constexpr Condition notInLearn{"unless `learn` or a table frees it", [](const Site &at) {
                                 return std::ranges::count(at.component.matrices.learned, at.key) ==
                                        0;
                               }};

constexpr Condition blockActions{"with `block` actions",
                                 [](const Site &at) { return actionsAt(at) == ActionKind::Block; }};
constexpr Condition randomActions{
    "with `random` actions", [](const Site &at) { return actionsAt(at) == ActionKind::Random; }};
constexpr Condition storedActions{"with `dense` or `random` actions", [](const Site &at) {
                                    return actionsAt(at) == ActionKind::Dense ||
                                           randomActions.holds(at);
                                  }};

//===-- Axes ----------------------------------------------------------------------------------===//

constexpr int64_t channelExtent = -1 - CASSMC_CHANNELS;

/// The latents that a trend moves: the factors, or what the actions see of a field.
int64_t latentsAt(const Site &at) {
  if (ofFactors.holds(at))
    return at.component.factors;
  const bool seesAll = actionsAt(at) == ActionKind::Exact || actionsAt(at) == ActionKind::Eigen;
  return seesAll ? channelExtent : at.model.actions.total();
}

namespace axis {
constexpr DeclaredAxis channels{"n", [](const Site &) { return channelExtent; }};
constexpr DeclaredAxis bins{"bins", [](const Site &) -> int64_t { return -1 - CASSMC_BINS; }};
constexpr DeclaredAxis actions{"q", [](const Site &at) { return at.model.actions.count; }};
constexpr DeclaredAxis couplings{"b − 1",
                                 [](const Site &at) { return observationsAt(at).noiseBlock - 1; }};
constexpr DeclaredAxis factors{"k", [](const Site &at) { return at.component.factors; }};
constexpr DeclaredAxis dimensions{"D",
                                  [](const Site &at) { return at.component.space.dimensions; }};
constexpr DeclaredAxis points{
    "m", [](const Site &at) { return at.component.space.inducing.value_or(0); }};
constexpr DeclaredAxis states{"d", [](const Site &at) { return at.component.matrices.states; }};
constexpr DeclaredAxis latents{"w", latentsAt};
constexpr DeclaredAxis timeStates{"p", [](const Site &at) { return at.component.time.states(); }};
constexpr DeclaredAxis regressors{"R",
                                  [](const Site &) -> int64_t { return -1 - CASSMC_REGRESSORS; }};
constexpr DeclaredAxis drives{"S", [](const Site &) -> int64_t { return -1 - CASSMC_DRIVES; }};
constexpr DeclaredAxis courses{"C", [](const Site &) -> int64_t { return -1 - CASSMC_COURSES; }};

constexpr DeclaredAxis except(DeclaredAxis whole, Condition dropped) {
  return {whole.symbol, whole.extent, dropped};
}
} // namespace axis

} // namespace

// A checkpoint holds the parameters end to end in this order, with each run of a component's
// declarations repeated for every component. So a new one may go where it splits no such run, and
// none may move.
std::span<const Declaration> declarations() {
  using namespace axis;
  // clang-format off
  static const std::vector<Declaration> all{
      {.owner = Owner::Observations, .key = "mean", .exists = withMean, .axes = {channels},
       .scale = CASSMC_SCALE_MEAN, .start = CASSMC_START_MEAN,
       .unit = CASSMC_UNIT_SIGNAL, .title = "Baseline",
       .meaning = "Each channel's baseline.",
       .written = Written::NumbersOrKind},
      {.owner = Owner::Observations, .key = "noise", .exists = gaussian,
       .axes = {except(channels, sharedNoise)}, .constraint = CASSMC_POSITIVE,
       .scale = CASSMC_SCALE_NOISE, .start = CASSMC_START_NOISE,
       .unit = CASSMC_UNIT_VARIANCE, .title = "Standard deviation of the noise",
       .meaning = "The variance of the noise.",
       .written = Written::NumbersOrKind},
      {.owner = Owner::Observations, .key = "noise_coupling", .exists = noiseInBlocks,
       .axes = {channels, couplings},
       .scale = CASSMC_SCALE_CORRELATION, .start = CASSMC_START_ZERO,
       .meaning = "How a channel's noise follows that of the earlier ones in its block."},

      {.owner = Owner::Component, .key = "time/lengthscale", .exists = fades,
       .axes = {except(factors, aField), except(channels, sharedTime)},
       .constraint = CASSMC_POSITIVE, .scale = CASSMC_SCALE_LENGTH, .start = CASSMC_START_TIMESCALE,
       .unit = CASSMC_UNIT_TIME, .title = "Time over which the signal changes",
       .meaning = "The time over which the signal changes, in the unit of the bin width.",
       .written = Written::NumbersOrKind},
      {.owner = Owner::Component, .key = "time/period", .exists = repeats,
       .axes = {except(factors, aField)}, .constraint = CASSMC_POSITIVE,
       .scale = CASSMC_SCALE_LENGTH, .start = CASSMC_START_PERIOD,
       .unit = CASSMC_UNIT_TIME, .title = "Period",
       .meaning = "The time of one cycle, in the unit of the bin width.",
       .written = Written::Numbers},
      {.owner = Owner::Component, .key = "time/smoothness", .exists = periodic,
       .axes = {except(factors, aField)}, .constraint = CASSMC_POSITIVE,
       .scale = CASSMC_SCALE_LENGTH, .start = CASSMC_START_ONE,
       .unit = CASSMC_UNIT_NUMBER, .title = "Smoothness of a cycle",
       .meaning = "The part of a cycle over which the signal changes, in radians.",
       .written = Written::Numbers},

      {.owner = Owner::Component, .key = "space/positions", .exists = placed,
       .axes = {channels, dimensions},
       .scale = CASSMC_SCALE_POSITION, .start = CASSMC_START_POSITIONS,
       .meaning = "Where each channel lies.",
       .given = givenPositions, .centredOn = "space/positions"},
      {.owner = Owner::Component, .key = "space/lengthscale", .exists = placed,
       .axes = {except(dimensions, sharedDistance)}, .constraint = CASSMC_POSITIVE,
       .scale = CASSMC_SCALE_LENGTH, .start = CASSMC_START_SPREAD,
       .unit = CASSMC_UNIT_DISTANCE, .title = "Distance over which channels differ",
       .meaning = "The distance over which channels differ, in the unit of the positions.",
       .written = Written::NumbersOrKind},
      {.owner = Owner::Component, .key = "space/label", .exists = labelled,
       .axes = {channels}, .constraint = CASSMC_LABEL_INDEX, .start = CASSMC_START_LABELS,
       .meaning = "Each channel's label. A channel lies at the mean of its label's positions.",
       .given = always},
      {.owner = Owner::Component, .key = "space/inducing", .exists = induced,
       .axes = {points, dimensions},
       .scale = CASSMC_SCALE_POSITION, .start = CASSMC_START_CENTRES,
       .meaning = "Where the inducing points lie among the positions.",
       .centredOn = "space/positions"},
      {.owner = Owner::Component, .key = "space/scale", .exists = aField,
       .axes = {except(channels, sharedScale)},
       .scale = CASSMC_SCALE_AMPLITUDE, .start = CASSMC_START_AMPLITUDE,
       .unit = CASSMC_UNIT_DEVIATION, .title = "Standard deviation of the signal",
       .meaning = "The field's standard deviation.",
       .written = Written::NumbersOrKind},

      {.owner = Owner::Component, .key = "loadings", .exists = ofFactors,
       .axes = {channels, factors},
       .scale = CASSMC_SCALE_LOADING, .start = CASSMC_START_LOADINGS,
       .unit = CASSMC_UNIT_DEVIATION, .title = "Standard deviation of the signal",
       .meaning = "How much of each factor a channel has. A factor has variance 1.",
       .written = Written::Numbers},
      {.owner = Owner::Component, .key = "loadings_sd", .exists = factorsOfCounts,
       .axes = {channels, factors}, .constraint = CASSMC_NOT_NEGATIVE,
       .scale = CASSMC_SCALE_UNCERTAINTY, .start = CASSMC_START_LOADING_ERROR,
       .meaning = "The posterior standard deviation of each loading. 0 means that it is known.",
       .fixedWith = "loadings", .whenLacking = 0},
      {.owner = Owner::Component, .key = "loadings_floor", .exists = factorsOfCounts,
       .constraint = CASSMC_NOT_NEGATIVE, .start = CASSMC_START_TYPICAL_ERROR,
       .meaning = "The least prior scale of a factor's loadings.",
       .neverLearned = always, .whenLacking = 0},
      {.owner = Owner::Component, .key = "loadings_precision", .exists = besideOwn,
       .axes = {channels}, .constraint = CASSMC_NOT_NEGATIVE, .start = CASSMC_START_LOADING_PRIOR,
       .meaning = "The precision of the normal prior of a channel's loadings. 0 means none.",
       .neverLearned = always, .whenLacking = 0},

      {.owner = Owner::Component, .key = "transition", .exists = written, .axes = {states, states},
       .scale = CASSMC_SCALE_TRANSITION, .start = CASSMC_START_STATED,
       .unit = CASSMC_UNIT_AS_WRITTEN, .title = "Entries, row by row",
       .meaning = "Takes the state from one bin to the next, whatever the bin width.",
       .written = Written::Numbers, .matrix = &Matrices::transition,
       .neverLearned = notInLearn},
      {.owner = Owner::Component, .key = "drift", .exists = written, .axes = {states},
       .scale = CASSMC_SCALE_STEP_MEAN, .start = CASSMC_START_STATED,
       .unit = CASSMC_UNIT_AS_WRITTEN, .title = "Entries, row by row",
       .meaning = "Is added to the state in each bin.",
       .written = Written::Numbers, .matrix = &Matrices::drift,
       .neverLearned = notInLearn},
      {.owner = Owner::Component, .key = "initial_mean", .exists = written, .axes = {states},
       .scale = CASSMC_SCALE_INITIAL_MEAN, .start = CASSMC_START_STATED,
       .unit = CASSMC_UNIT_AS_WRITTEN, .title = "Entries, row by row",
       .meaning = "The mean of the state in the first bin.",
       .written = Written::Numbers, .matrix = &Matrices::initialMean,
       .neverLearned = notInLearn},
      {.owner = Owner::Component, .key = "process_noise", .exists = written,
       .axes = {states, states}, .constraint = CASSMC_SEMIDEFINITE,
       .scale = CASSMC_SCALE_STEP_COVARIANCE, .start = CASSMC_START_PROCESS_NOISE,
       .unit = CASSMC_UNIT_AS_WRITTEN, .title = "Entries, row by row",
       .meaning = "The covariance that each bin adds to the state.",
       .written = Written::Numbers, .matrix = &Matrices::processNoise,
       .neverLearned = notInLearn},
      {.owner = Owner::Component, .key = "initial_covariance", .exists = written,
       .axes = {states, states}, .constraint = CASSMC_SEMIDEFINITE,
       .scale = CASSMC_SCALE_INITIAL_COVARIANCE, .start = CASSMC_START_STATED,
       .unit = CASSMC_UNIT_AS_WRITTEN, .title = "Entries, row by row",
       .meaning = "The covariance of the state in the first bin. A diffuse state has 0 for infinity.",
       .written = Written::NumbersOrKind, .matrix = &Matrices::initialCovariance,
       .neverLearned = notInLearn},
      {.owner = Owner::Component, .key = "observation", .exists = written,
       .axes = {channels, states},
       .scale = CASSMC_SCALE_READOUT, .start = CASSMC_START_LOADINGS,
       .unit = CASSMC_UNIT_AS_WRITTEN, .title = "Entries, row by row",
       .meaning = "Takes the state to the channels. A single row stands for every channel.",
       .written = Written::NumbersOrKind, .matrix = &Matrices::observation,
       .neverLearned = notInLearn},

      {.owner = Owner::Actions, .key = "weights", .exists = blockActions, .axes = {channels},
       .scale = CASSMC_SCALE_ACTION, .start = CASSMC_START_WEIGHTS,
       .meaning = "Each channel's weight in its block."},
      {.owner = Owner::Actions, .key = "block", .exists = blockActions, .axes = {channels},
       .constraint = CASSMC_ACTION_INDEX, .start = CASSMC_START_BLOCKS,
       .meaning = "Each channel's block. A block may be empty."},
      {.owner = Owner::Actions, .key = "matrix", .exists = storedActions,
       .axes = {channels, actions},
       .scale = CASSMC_SCALE_ACTION, .start = CASSMC_START_ACTIONS,
       .meaning = "Each channel's weight in each action.",
       .neverLearned = randomActions},

      {.owner = Owner::Component, .key = "trend", .exists = withTrend,
       .axes = {bins, latents, timeStates},
       .scale = CASSMC_SCALE_INNOVATION, .start = CASSMC_START_ZERO,
       .meaning = "The standardised innovations of the course that all trials share."},

      {.owner = Owner::Observations, .key = "smoothing", .exists = learnedSmoothing,
       .constraint = CASSMC_POSITIVE, .start = CASSMC_START_SMOOTHING,
       .unit = CASSMC_UNIT_TIME, .title = "Width of the smoothing",
       .meaning = "The width of the smoothing, in the unit of the bin width."},
      {.owner = Owner::Observations, .key = "dispersion", .exists = dispersed, .axes = {channels},
       .constraint = CASSMC_POSITIVE, .start = CASSMC_START_DISPERSION,
       .unit = CASSMC_UNIT_NUMBER, .title = "Variance of a count over its mean",
       .meaning = "A count's variance over its mean, given the rate.",
       .written = Written::NumbersOrKind, .whenLacking = 1},
      {.owner = Owner::Observations, .key = "shape", .exists = negativeBinomial, .axes = {channels},
       .constraint = CASSMC_POSITIVE, .scale = CASSMC_SCALE_SHAPE, .start = CASSMC_START_DISPERSION,
       .unit = CASSMC_UNIT_NUMBER, .title = "Shape of the counts",
       .meaning = "A count has the variance rate + rate² / shape, given the rate.",
       .written = Written::Numbers},

      {.owner = Owner::Observations, .key = "area", .exists = withAreas, .axes = {channels},
       .constraint = CASSMC_LABEL_INDEX, .start = CASSMC_START_AREAS,
       .meaning = "Each channel's place in the `areas` of `/model/settings`, or one past them.",
       .given = always},
      {.owner = Owner::Observations, .key = "input_weights", .exists = channelsDriven,
       .axes = {channels, regressors},
       .scale = CASSMC_SCALE_WEIGHT, .start = CASSMC_START_REGRESSION,
       .meaning = "Those of all such inputs. A fit holds them as each one's `weights`."},
      {.owner = Owner::Observations, .key = "input_precision", .exists = channelsDriven,
       .axes = {channels, regressors}, .constraint = CASSMC_NOT_NEGATIVE,
       .start = CASSMC_START_REGRESSION_PRIOR,
       .meaning = "Of their normal prior. A fit holds it as each input's `prior_sd`.",
       .neverLearned = always, .whenLacking = 0},
      {.owner = Owner::Observations, .key = "trials", .exists = withConditions,
       .axes = {bins, courses}, .constraint = CASSMC_NOT_NEGATIVE, .start = CASSMC_START_TRIAL_COUNTS,
       .meaning = "How many training trials of each course reach each bin.",
       .neverLearned = always},
      {.owner = Owner::Observations, .key = "information", .exists = withConditions,
       .axes = {channels}, .constraint = CASSMC_NOT_NEGATIVE, .start = CASSMC_START_INFORMATION,
       .meaning = "What a training bin tells of a log rate, or the share of them that is observed.",
       .neverLearned = always},

      {.owner = Owner::Component, .key = "input_weights", .exists = driven, .axes = {factors, drives},
       .scale = CASSMC_SCALE_WEIGHT, .start = CASSMC_START_REGRESSION,
       .meaning = "As for the channels."},
      {.owner = Owner::Component, .key = "input_precision", .exists = driven,
       .axes = {factors, drives}, .constraint = CASSMC_NOT_NEGATIVE,
       .start = CASSMC_START_REGRESSION_PRIOR,
       .meaning = "As for the channels.", .neverLearned = always, .whenLacking = 0},
      {.owner = Owner::Component, .key = "courses", .exists = followsConditions,
       .axes = {bins, courses, latents, timeStates},
       .scale = CASSMC_SCALE_INNOVATION, .start = CASSMC_START_ZERO,
       .meaning = "The same as `trend`, for that and then each condition's departure from it."},
      {.owner = Owner::Component, .key = "condition_odds", .exists = followsConditions,
       .axes = {except(factors, aField)}, .constraint = CASSMC_POSITIVE,
       .scale = CASSMC_SCALE_ODDS, .start = CASSMC_START_EVEN_ODDS,
       .unit = CASSMC_UNIT_NUMBER, .title = "Variance between conditions over that within",
       .meaning = "The variance between conditions, over that within one."},
  };
  // clang-format on
  return all;
}

} // namespace cassmc::frontend
