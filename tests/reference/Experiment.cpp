// An area zeroes some loadings, an input or a condition moves a trial's prior means, and what a
// condition accounts for comes off its latents' variance.
#include "tests/reference/Observations.h"

#include <Eigen/Cholesky>

namespace cassmc::reference {
namespace {

Array toArray(const Matrix &matrix) {
  const Vector values = matrix.transpose().reshaped();
  return {{static_cast<size_t>(matrix.rows()), static_cast<size_t>(matrix.cols())},
          {values.begin(), values.end()}};
}

bool isOfCounts(const Model &model) { return !model.parameters.contains(path::noise); }

/// Multiplies the arrays through which a component reaches the channels.
void scaleReach(Model &model, const Component &component,
                const std::function<double(size_t, Index)> &ofChannelAndCourse) {
  for (const char *name : {path::loadings, path::loadingsSd, path::scale})
    if (const auto found = model.parameters.find(component.name + name);
        found != model.parameters.end()) {
      const size_t width = found->second.values.size() / model.channels;
      for (size_t at = 0; at < found->second.values.size(); ++at)
        found->second.values[at] *= ofChannelAndCourse(at / width, static_cast<Index>(at % width));
    }
}

Model confinedToAreas(Model model) {
  const Vector areas = perChannel(model, path::area);
  for (const Component &component : model.components)
    if (!component.areas.empty())
      scaleReach(model, component, [&](size_t channel, Index) {
        const auto area = static_cast<size_t>(areas[static_cast<Index>(channel)]);
        return static_cast<double>(std::ranges::count(component.areas, area));
      });
  return model;
}

/// Target x bin.
Matrix convolve(const Input &input, const Array &filter, const Array &values, size_t trial) {
  const auto bins = static_cast<int>(values.shape[1]);
  Matrix drive = Matrix::Zero(static_cast<Index>(filter.shape[2]), bins);
  for (int bin = 0; bin < bins; ++bin)
    for (int lag = std::max(input.firstLag, bin + 1 - bins); lag <= std::min(input.lastLag, bin);
         ++lag)
      for (size_t column = 0; column < input.columns; ++column)
        for (Index target = 0; target < drive.rows(); ++target)
          drive(target, bin) +=
              filter(lag - input.firstLag, column, target) * values(trial, bin - lag, column);
  return drive;
}

/// One component's courses. Predictions hold only if all conditions had as many training trials.
class Conditions {
public:
  Conditions(const Model &model, const Component &component, const std::vector<double> &times)
      : model(model), component(component), times(times),
        courses(model.parameters.at(component.name + path::courses)),
        count(static_cast<Index>(courses.shape[2])), between(count), doubts(Vector::Zero(count)) {
    const Matrix trials = toMatrix(model.parameters.at(path::trials));
    const Index conditions = trials.cols() - 1;
    const Vector precisions = precisionsOfCourses();
    for (Index course = 0; course < count; ++course) {
      const double odds = model.parameters.at(component.name + path::odds).values[own(course)];
      between[course] = odds / (1 + odds);
      const Matrix kernel = TimeCourse(model, component, own(course)).correlations(times);
      for (Index condition = 1; condition <= conditions; ++condition) {
        const double size = trials(0, condition), within = 1 - between[course];
        const Vector root = (trials.col(condition) / size * precisions[course]).cwiseSqrt();
        const Matrix seen = root.asDiagonal() * kernel * root.asDiagonal();
        const Matrix identity = Matrix::Identity(seen.rows(), seen.cols());
        const Eigen::LLT<Matrix> ofSum(identity + (within + size * between[course]) * seen),
            ofTrial(identity + within * seen);
        penalty += (logDeterminant(ofSum) - logDeterminant(ofTrial)) / 2;
        doubts[course] += Matrix(ofSum.solve(seen)).trace() / Matrix(ofTrial.solve(seen)).trace() *
                          size / trials.row(0).tail(conditions).sum();
      }
    }
    for (double odds : model.parameters.at(component.name + path::odds).values)
      penalty += std::pow(std::log(odds), 2) / 20;
  }

  /// Course x bin.
  Matrix meanIn(size_t condition) const {
    Array flat = courses;
    flat.shape = {courses.shape[0], courses.shape[1] * courses.shape[2], courses.shape[3]};
    Matrix mean(count, std::ssize(times));
    for (Index course = 0; course < count; ++course) {
      const TimeCourse time(model, component, own(course));
      mean.row(course) = trendCourse(time, flat, course, times);
      if (condition > 0)
        mean.row(course) +=
            std::sqrt(between[course]) * trendCourse(time, flat, condition * count + course, times);
    }
    return mean;
  }

  /// Of each course about that mean.
  Vector deviationsIn(size_t condition, bool withDoubts) const {
    Vector unknown = withDoubts ? doubts : Vector::Zero(count);
    if (component.kind == Kind::Field)
      unknown.setConstant(unknown.mean());
    if (condition == 0)
      unknown.setOnes();
    return (1 - between.array() * (1 - unknown.array())).sqrt();
  }

  double penalty = 0; ///< Of the odds, and of integrating over the courses.

private:
  size_t own(Index course) const { return component.kind == Kind::Factors ? course : 0; }

  /// With which one bin of one trial sees each. All that has no courses counts as noise.
  Vector precisionsOfCourses() const {
    Vector weights = perChannel(model, path::information);
    if (!isOfCounts(model)) {
      Vector noise = noiseCovariance(model).diagonal();
      for (const Component &other : model.components)
        if (other.kind == Kind::Field)
          noise += channelCovariance(model, other).diagonal() -
                   (model.parameters.contains(other.name + path::courses)
                        ? Vector(whitenedLoadings(model, other).rowwise().squaredNorm())
                        : Vector::Zero(noise.size()));
      weights = weights.cwiseQuotient(noise);
    }
    Matrix squares = whitenedLoadings(model, component).cwiseAbs2();
    if (const auto spreads = model.parameters.find(component.name + path::loadingsSd);
        spreads != model.parameters.end())
      squares += toMatrix(spreads->second).cwiseAbs2();
    return squares.transpose() * weights;
  }

  const Model &model;
  const Component &component;
  const std::vector<double> &times;
  const Array &courses;
  Index count;
  Vector between, doubts;
};

/// A model without inputs or conditions, whose factors are the true ones over their `deviations`.
struct PlainTrial {
  Model model;
  std::map<std::string, Vector> deviations;
};

PlainTrial inTrial(const Model &model, const Recording &recording, size_t trial, bool withDoubts) {
  PlainTrial plain{model, {}};
  std::map<std::string, Matrix> shifts;
  auto add = [&](const std::string &name, const Matrix &shift) {
    if (const auto [place, isFirst] = shifts.try_emplace(name, shift); !isFirst)
      place->second += shift;
  };
  for (const Input &input : model.inputs)
    add(input.drives, convolve(input, model.parameters.at(input.name + path::filter),
                               recording.inputs.at(input.name), trial));
  for (const Component &component : model.components) {
    const std::string &name = component.name;
    if (shifts.contains(name))
      add(name, trendCourses(model, component, shifts.at(name).rows(), recording.times));
    if (!model.parameters.contains(name + path::courses))
      continue;
    const Conditions conditions(model, component, recording.times);
    add(name, conditions.meanIn(recording.conditions[trial]));
    const Vector &deviations = plain.deviations[name] =
        conditions.deviationsIn(recording.conditions[trial], withDoubts);
    scaleReach(plain.model, component, [&](size_t, Index course) { return deviations[course]; });
    shifts.at(name).array().colwise() /= deviations.array();
  }
  for (const auto &[name, shift] : shifts)
    plain.model.shifts[name] = toArray(shift);
  return plain;
}

double plainPenalty(const Model &model) {
  return isOfCounts(model) ? countPenalty(model) : parameterPenalty(model);
}

double wholePenalty(const Model &model, const std::vector<double> &times) {
  double penalty = plainPenalty(model);
  for (const Input &input : model.inputs)
    penalty += toVector(model.parameters.at(input.name + path::filter).values).squaredNorm() / 2 /
               std::pow(model.parameters.at(input.name + path::filterSd).values[0], 2);
  for (const Component &component : model.components)
    if (model.parameters.contains(component.name + path::courses))
      penalty += Conditions(model, component, times).penalty;
  return penalty;
}

void append(Array &whole, const Array &trial) {
  if (trial.values.empty())
    return;
  const size_t earlier = whole.shape.empty() ? 0 : whole.shape[0];
  whole.shape = {earlier + 1, trial.shape[1], trial.shape[2]};
  whole.values.insert(whole.values.end(), trial.values.begin(), trial.values.end());
}

void append(Moments &whole, Moments trial, const PlainTrial &plain) {
  append(whole.mean, trial.mean);
  append(whole.variance, trial.variance);
  for (auto &[name, states] : trial.states) {
    if (const auto found = plain.deviations.find(name.substr(0, name.find('/')));
        found != plain.deviations.end())
      for (Index at = 0; double &state : states.values)
        state *=
            std::pow(found->second[at++ % found->second.size()], name.ends_with("/mean") ? 1 : 2);
    append(whole.states[name], states);
  }
}

} // namespace

Posterior conditionExperiment(const Solver &solve, const Model &model, const Recording &recording) {
  const Model confined = confinedToAreas(model);
  const Vector typical = meanCounts(recording);
  Posterior whole{wholePenalty(confined, recording.times), {}, {}};
  for (size_t trial = 0; trial < recording.trials(); ++trial) {
    const Vector values = trialOf(recording.data, trial);
    const Recording one{
        .data = {{1, recording.bins(), recording.channels()}, {values.begin(), values.end()}},
        .times = recording.times,
        .meanCounts = {typical.begin(), typical.end()}};
    // Training takes the courses as known, and predictions allow for their error.
    const Model trained = inTrial(confined, recording, trial, /*withDoubts=*/false).model;
    whole.loss += solve(trained, one).loss * observedCount(one) - plainPenalty(trained);
    const PlainTrial plain = inTrial(confined, recording, trial, /*withDoubts=*/true);
    const Posterior posterior = solve(plain.model, one);
    append(whole.filter, posterior.filter, plain);
    append(whole.smoother, posterior.smoother, plain);
  }
  whole.loss /= observedCount(recording);
  return whole;
}

} // namespace cassmc::reference
