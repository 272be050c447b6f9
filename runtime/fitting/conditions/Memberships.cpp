#include "runtime/fitting/conditions/Memberships.h"

#include "runtime/base/Error.h"
#include "runtime/base/Statistics.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/fitting/conditions/Ward.h"

#include <algorithm>

namespace cassmc::runtime {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

namespace {

/// The sums of some sets of trials' messages, and what those say of a course that the set shares.
struct Sets {
  Sets(const Messages &messages, Index count)
      : information(messages.latents(), count, messages.bins()), precision(information),
        courses(information), pulls(information),
        variances(MatrixXd::Ones(messages.latents(), count)), nuisances(0 * variances) {}

  void add(Index set, const Message &message, const MatrixXd &origin, double sign = 1) {
    const Index bins = message.values.cols();
    information[set].leftCols(bins) +=
        sign * message.precisions.cwiseProduct(message.values - origin.leftCols(bins));
    precision[set].leftCols(bins) += sign * message.precisions;
  }

  /// A set's average is its course, plus what else of the same kernel has not averaged out.
  void solve(const BoundModel &model, const Messages &messages) {
    const VectorXd totals = (variances + nuisances).reshaped();
    auto inUnits = [&](const Courses &sums) {
      const MatrixXd scaled = totals.asDiagonal() * sums.all;
      return std::vector(scaled.data(), scaled.data() + scaled.size());
    };
    precision.all = precision.all.cwiseMax(0);
    HostCall call(model, model.program.entry("course.smoother"),
                  modelSizes(model.channels, messages.bins(), courses.count()));
    call.set("steps", messages.steps)
        .set("information", inUnits(information))
        .set("precision", inUnits(precision));
    courses.assign(call.run().get("mean"));
    pulls.all = information.all - precision.all.cwiseProduct(courses.all);
    courses.all = variances.reshaped().cwiseQuotient(totals).asDiagonal() * courses.all;
  }

  Courses information, precision, courses, pulls;
  MatrixXd variances, nuisances; ///< Latents x sets.
};

} // namespace

struct Memberships::Averages {
  Courses courses, pulls;
  Courses ofOthers; ///< For each message: its condition's course, by the other trials alone.
};

int64_t Memberships::coursesFor(const Recording &recording, std::span<const Segment> training) {
  constexpr int64_t trialsForEach = 4, mostFound = 64;
  if (training.size() < 2)
    fail(
        Status::Data,
        R"({} has one trial, and mean = "conditions" needs several; cut it with --trials or --trial-length, or use a model such as spikes.toml)",
        recording.name);
  return 1 + (recording.design.labels > 0
                  ? recording.design.labels
                  : std::clamp<int64_t>(std::ssize(training) / trialsForEach, 1, mostFound));
}

Memberships::Memberships(const Recording &recording, std::span<const Segment> training,
                         const ParameterLayout &layout, std::span<const int64_t> given)
    : recording(recording), layout(layout), lengths(recording.trials) {
  for (const Segment &segment : training)
    lengths[segment.trial] = segment.end();
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    courses.push_back(!isOpen(trial)  ? recording.design.courseOf(trial)
                      : given.empty() ? newCondition
                                      : given[trial]);
  publish();
}

bool Memberships::areOpen() const {
  return recording.design.courses.empty() ||
         std::ranges::count(recording.design.courses, unknownCondition) > 0;
}

bool Memberships::haveBegun() const { return std::ranges::max(courses) > newCondition; }

VectorXd Memberships::sizes() const {
  VectorXd counts = VectorXd::Zero(layout.widths.courses);
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    counts[courses[trial]] += lengths[trial] > 0;
  counts[0] = counts.sum();
  return counts;
}

void Memberships::assignBy(const BoundModel &model) {
  if (std::ranges::count(courses, newCondition) == 0)
    return;
  const std::vector<int64_t> likeliest =
      likeliestCourses(weighConditions(model, recording, wholeTrials(recording)));
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    if (courses[trial] == newCondition)
      courses[trial] = likeliest[trial];
  publish();
}

void Memberships::cluster(const Messages &messages) {
  // The rest join when they are first reassigned.
  constexpr int64_t mostTrials = 2000;
  std::vector<const Message *> chosen;
  for (int64_t at : evenlySpread(std::ssize(messages.ofTrials), mostTrials))
    if (lengths[messages.ofTrials[at].trial] > 0)
      chosen.push_back(&messages.ofTrials[at]);
  MatrixXd trend = MatrixXd::Zero(messages.latents(), messages.bins()), counts = trend;
  for (const Message *message : chosen) {
    trend.leftCols(message->means.cols()) += message->means;
    counts.leftCols(message->means.cols()).array() += 1;
  }
  trend.array() /= counts.array().max(1);
  // After its end, a trial is taken to follow the trend.
  MatrixXd paths = MatrixXd::Zero(trend.size(), std::ssize(chosen));
  for (Index at = 0; const Message *message : chosen)
    paths.col(at++).head(message->means.size()) =
        (message->means - trend.leftCols(message->means.cols())).reshaped();
  std::ranges::fill(courses, newCondition);
  for (size_t at = 0; int64_t found : clusterByWard(paths, layout.widths.courses - 1))
    courses[chosen[at++]->trial] = 1 + found;
  publish();
}

Memberships::Averages Memberships::average(const BoundModel &model, const KnownConditions &known,
                                           const Messages &messages) const {
  const Index count = layout.widths.courses, trials = std::ssize(messages.ofTrials);
  const VectorXd members = sizes(), within = 1 - known.between.array();
  Sets trend(messages, 1), sets(messages, count + trials);
  for (const Message &message : messages.ofTrials)
    if (lengths[message.trial] > 0)
      trend.add(0, message, trend.courses.all);
  trend.nuisances =
      (known.between * members.tail(count - 1).squaredNorm() / members[0] + within) / members[0];
  trend.solve(model, messages);

  for (const Message &message : messages.ofTrials)
    if (lengths[message.trial] > 0 && courses[message.trial] > newCondition)
      sets.add(courses[message.trial], message, trend.courses.all);
  sets.variances = known.between.replicate(1, count + trials);
  sets.nuisances.leftCols(count) =
      within.lazyProduct(members.cwiseMax(1).cwiseInverse().transpose());
  for (Index set = count; const Message &message : messages.ofTrials) {
    const int64_t own = courses[message.trial];
    const bool isAmongThem = lengths[message.trial] > 0 && own > newCondition;
    for (Courses *sums : {&sets.information, &sets.precision})
      (*sums)[set] = (*sums)[own];
    if (isAmongThem)
      sets.add(set, message, trend.courses.all, -1);
    sets.nuisances.col(set++) = within / std::max(members[own] - isAmongThem, 1.0);
  }
  sets.solve(model, messages);

  Averages found{sets.courses, sets.pulls, sets.courses};
  found.ofOthers.all = sets.courses.all.bottomRows(trials * messages.latents());
  for (auto [all, ofTrend] :
       {std::pair{&found.courses, &trend.courses}, {&found.pulls, &trend.pulls}}) {
    all->all.conservativeResize(count * messages.latents(), Eigen::NoChange);
    (*all)[0] = ofTrend->all;
  }
  return found;
}

int64_t Memberships::reassign(const BoundModel &model, const Messages &messages,
                              const Courses *fixed) {
  const KnownConditions known(model, recording.binWidth, 1);
  const std::optional<Averages> found =
      fixed ? std::nullopt : std::optional(average(model, known, messages));
  const ConditionScores scores =
      scoreConditions(model, messages, found ? found->courses : *fixed,
                      known.named(known.typicalDoubts), found ? &found->ofOthers : nullptr);
  const VectorXd members = found ? sizes() : known.sizes;
  int64_t moved = 0;
  for (Index at = 0; at < std::ssize(messages.ofTrials); ++at) {
    const int64_t trial = messages.ofTrials[at].trial;
    if (!isOpen(trial))
      continue;
    int64_t &own = courses[trial];
    VectorXd odds =
        (members.array() > 0)
            .select(scores.ofCandidates.col(at).array() + (members.array() + 1).log(), -HUGE_VAL);
    if (found && lengths[trial] > 0 && own > newCondition)
      odds[own] = (members[own] > 1 ? scores.ofOwn : scores.ofNew)[at] + std::log(members[own]);
    Index best = 0;
    odds.tail(odds.size() - 1).maxCoeff(&best);
    moved += std::exchange(own, best + 1) != best + 1;
  }
  publish();
  return moved;
}

void Memberships::storeIn(Parameters &values) const {
  const Slot &slot = *layout.find(CASSMC_START_TRIAL_COUNTS);
  Array &counts = values[slot.name] = Array::filled(slot.shape, 0);
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    for (int64_t bin = 0; bin < lengths[trial]; ++bin) {
      ++counts.values[bin * slot.shape[1]];
      counts.values[bin * slot.shape[1] + courses[trial]] += courses[trial] > newCondition;
    }
}

void Memberships::startCourses(Parameters &values, const BoundModel &model,
                               const Messages &messages) const {
  const KnownConditions known(model, recording.binWidth, 1);
  Courses pulls = average(model, known, messages).pulls;
  pulls.all.conservativeResizeLike(MatrixXd::Zero(pulls.all.rows(), layout.trendBins));
  std::vector<double> steps = messages.steps;
  steps.resize(layout.trendBins, recording.binWidth);
  HostCall call(model, model.program.entry("course.innovations"), layout.sizes(layout.trendBins));
  call.set("steps", steps).set("pull", pulls.values()).run();
  for (const FollowingComponent &component : known.components)
    values.at(component.courses->name).values = call.get("gradient/" + component.courses->name);
}

std::vector<int64_t> Memberships::dropEmpty(Parameters &values) const {
  const VectorXd members = sizes();
  if (recording.design.labels > 0 || !haveBegun())
    return courses;
  std::vector<int64_t> kept;
  for (int64_t course = 0; course < members.size(); ++course)
    if (members[course] > 0)
      kept.push_back(course);
  for (const Slot &slot : layout.slots) {
    if (!slot.perBin())
      continue;
    const Array all = std::move(values.at(slot.name));
    Array &some = values.at(slot.name) = {all.shape, {}};
    const int64_t run = slot.size() / slot.shape[0] / slot.shape[1];
    some.shape[1] = std::ssize(kept);
    for (int64_t bin = 0; bin < slot.shape[0]; ++bin)
      for (int64_t course : kept)
        std::copy_n(&all.values[(bin * slot.shape[1] + course) * run], run,
                    std::back_inserter(some.values));
  }
  std::vector<int64_t> renumbered;
  renumbered.reserve(courses.size());
  for (int64_t course : courses)
    renumbered.push_back(members[course] > 0 ? std::ranges::find(kept, course) - kept.begin()
                                             : newCondition);
  return renumbered;
}

void Memberships::transfer(StateTransfer &state) {
  for (int64_t &course : courses)
    state.carry("conditions/courses", course);
  publish();
}

} // namespace cassmc::runtime
