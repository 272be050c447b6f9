#include "runtime/fitting/newton/Experiment.h"

#include "runtime/engine/calls/HostCall.h"
#include "runtime/fitting/newton/Coarse.h"

namespace cassmc::runtime::newton {

Experiment::Experiment(Device &device, const Program &program, const Passes::Counts &counts,
                       Departure &departure, const Parameters &initial)
    : device(device), program(program), counts(counts), departure(departure), initial(initial) {
  if (counts.recording.design.hasInputs())
    moments.emplace(counts.recording.design, counts.segments);
}

Parameters Experiment::valuesOf(const Factors &factors) const {
  Parameters values = initial;
  factors.storeIn(values);
  return values;
}

void Experiment::countTrials(Factors &factors) const {
  for (auto &[slot, array] : factors.given)
    if (Parameters counted; slot->perBin() && departure.memberships && !factors.keepsCourses()) {
      departure.memberships->storeIn(counted);
      array = std::move(counted.at(slot->name));
    }
}

void Experiment::begin(Factors &factors) {
  if (!isSettled() && !factors.components.front().odds->isFixed)
    factors.odds.setConstant(pilotOdds);
}

Matrix Experiment::knownCourses(int64_t summed) const {
  const Segment longest = std::ranges::max(counts.segments, {}, &Segment::bins);
  const BoundModel model(device, program, counts.layout, initial, "");
  const cassmc_entry &entry = program.entry("course.innovations");
  const Sizes sizes = counts.layout.sizes(longest.bins);
  HostCall call(model, entry, sizes);
  const int64_t entries = elementCount(shapeOf(argumentOf(entry, "pull"), sizes));
  call.set("steps", stepsOf(counts.recording, longest)).set("pull", std::vector<double>(entries));
  return averageInSums(
      Matrix::Map(call.run().get("courses").data(), entries / longest.bins, longest.bins), summed);
}

bool Experiment::adoptCourses(Factors &factors, Passes &passes) const {
  constexpr double firm = 1e7;
  if (!counts.hasTrend || !departure.knowsCourses() ||
      (!factors.keepsCourses() && !factors.hasConditions()))
    return false;
  std::vector<Eigen::Index> rows;
  rows.reserve(factors.count());
  for (Eigen::Index j = 0; j < factors.count(); ++j)
    rows.push_back(factors.components.size() > 1 ? j : factors.origins[j].column);
  const Matrix courses = factors.trend =
      factors.byCourse(knownCourses(passes.binsSummed()))(rows, Eigen::all);
  factors.trendPull = 0 * courses;
  passes.load(factors);
  holdTrend(factors, passes, 0 * courses, courses,
            Matrix::Constant(courses.rows(), courses.cols(), firm));
  return true;
}

InputInformation Experiment::weighInputs(const Factors &factors, const Vector &information,
                                         double bins) const {
  InputInformation found;
  if (!moments || program.settings().components.front().isIdle)
    return found;
  // A process of the variance v that is seen with the precision c is one of 1 that is seen with v
  // c.
  const Vector within = 1 - factors.between().array();
  const Vector seen = (factors.powers(information).cwiseProduct(within) / bins).cwiseMax(1e-12);
  std::map<std::string, Vector> precisions;
  for (const ComponentSlots &slots : factors.components)
    precisions[slots.loadings->owner].setOnes(slots.loadings->shape[1]);
  for (Eigen::Index j = 0; j < factors.count(); ++j)
    precisions.at(factors.slotsOf(j).loadings->owner)[factors.origins[j].column] = seen[j];

  const Parameters values = valuesOf(factors);
  const BoundModel model(device, program, counts.layout, values, "");
  std::map<std::string, OfProcesses> byOwner;
  auto of = [&](Eigen::Index j, const Slot *weights) -> Matrix {
    if (!weights || weights->isFixed)
      return {};
    if (!byOwner.contains(weights->owner))
      byOwner[weights->owner] =
          informationAbout(model, regressorsOf(counts.recording.design, weights->owner),
                           counts.segments, counts.recording.binWidth, precisions);
    return byOwner.at(weights->owner)
               .at(factors.slotsOf(j).loadings->owner)[factors.origins[j].column] /
           within[j];
  };
  for (Eigen::Index j = 0; j < factors.count(); ++j) {
    found.ofRegressors.push_back(of(j, factors.weightSlot));
    found.ofDrives.push_back(of(j, factors.slotsOf(j).drives));
  }
  return found;
}

void Experiment::stepWeights(Factors &factors, Passes &passes, const Named &prior,
                             double length) const {
  if (!moments || !factors.weightSlot || factors.weightSlot->isFixed)
    return;
  passes.load(factors);
  newton::stepWeights(factors, passes.weights(), prior.at("mean")(0),
                      moments->largest.head(moments->ofChannels), length);
}

bool Experiment::revise(Factors &factors, const Passes &passes, int64_t epochs) {
  // Later moves gained nothing on the training trials of four recordings.
  constexpr int64_t lastEpoch = 6;
  if (!departure.memberships || !departure.memberships->areOpen() || !trialsMove ||
      epochs > lastEpoch)
    return false;
  Memberships &memberships = *departure.memberships;
  const Parameters values = valuesOf(factors);
  const BoundModel model(device, program, counts.layout, values, "");
  Messages messages = passes.messages(factors);
  messages.subtractDrives(model, counts.recording.design);
  if (!memberships.haveBegun()) {
    memberships.cluster(messages);
    if (!factors.components.front().odds->isFixed)
      factors.odds.setOnes();
  } else if (factors.keepsCourses()) {
    Courses fixed(messages.latents(), factors.courses, 0);
    fixed.all = knownCourses(passes.binsSummed());
    trialsMove = memberships.reassign(model, messages, &fixed) > 0;
  } else {
    trialsMove = memberships.reassign(model, messages) > 0;
  }
  countTrials(factors);
  return trialsMove;
}

void Experiment::transfer(StateTransfer &state, Factors &factors) {
  if (!departure.memberships)
    return;
  departure.memberships->transfer(state);
  state.carry("conditions/trials_move", trialsMove);
  countTrials(factors);
}

} // namespace cassmc::runtime::newton
