#include "runtime/fitting/inputs/WeightErrors.h"

#include "runtime/base/Memory.h"
#include "runtime/base/Statistics.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/inputs/Regressors.h"

namespace cassmc::runtime {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

/// Of the likelihood of counts, in each channel's weights, given the latents: one column each.
class CountHessians {
public:
  CountHessians(const FittedModel &model, const Recording &recording,
                std::span<const Segment> trials) {
    constexpr double tolerance = 1e-6;
    const cassmc_entry &entry = model.program.entry("sites.weights");
    requireMemory(byteCount({3, model.channels, recording.design.widths().regressors,
                             recording.design.widths().regressors},
                            sizeof(double)),
                  "the error bars of the inputs' weights");
    // Stretches that overlap would count twice, so each piece is a trial of its own.
    const bool isCut = forgets(model.program.settings(), model.parameters.layout());
    const std::vector<Segment> pieces = cutIntoPieces(trials, isCut ? 2048 : recording.bins);
    forEachCall(model, recording, planInference(model, recording, pieces, Job::Step), tolerance,
                [&](const Trials &some) {
                  Call call = some.prepareOther(entry);
                  std::map<std::string_view, Buffer> outputs;
                  for (const cassmc_array &output : argumentsOf(entry).subspan(entry.input_count))
                    call.bind(output.name,
                              outputs[output.name] = Buffer(
                                  model.device, static_cast<int64_t>(bytesOf(output, some.sizes))));
                  call.run();
                  for (auto [name, sum] : {std::pair{"curvature", &ofMean},
                                           {"curvature_by_regressor", &mixed},
                                           {"curvature_by_regressors", &ofWeights}}) {
                    std::vector<double> own = fetch(model.device, outputs.at(name));
                    const int64_t columns = std::ssize(own) / some.sizes[CASSMC_CHANNELS];
                    const MatrixXd all =
                        MatrixXd::Map(ranks::gather(std::move(own), model.channels, columns).data(),
                                      model.channels, columns);
                    *sum = sum->size() > 0 ? *sum + all : all;
                  }
                });
  }

  /// With the channel's mean free to follow, if it is.
  MatrixXd of(Index channel, bool hasFreeMean) const {
    const VectorXd both = mixed.row(channel);
    MatrixXd hessian = ofWeights.row(channel).reshaped(both.size(), both.size());
    return hasFreeMean && ofMean(channel) > 0
               ? hessian - both.lazyProduct(both.transpose()) / ofMean(channel)
               : hessian;
  }

private:
  MatrixXd ofMean, mixed, ofWeights;
};

class InputWeigher {
public:
  InputWeigher(const FittedModel &model, const Recording &recording, const Codings &codings,
               double share)
      : model(model), layout(model.parameters.layout()), recording(recording), codings(codings),
        share(share), trials(wholeTrials(recording)), moments(recording.design, trials),
        information(model.channels) {
    for (Index i = 0; const Moments &channel : channelMoments(recording, trials)) {
      information[i] = model.likelihood.information(i, channel.mean) *
                       static_cast<double>(channel.count) / moments.bins;
      ++i;
    }
    for (const ComponentSettings &component : model.program.settings().components)
      if (component.kind != ComponentSettings::Kind::Explicit)
        addProcesses(component);
  }

  Parameters run(std::optional<Evidence> &evidence) {
    for (const Slot &slot : layout.slots)
      if (slot.start == CASSMC_START_REGRESSION && slot.perChannel())
        weighChannels(slot, evidence);
      else if (slot.start == CASSMC_START_REGRESSION)
        weighFactors(slot);
    return std::move(errors);
  }

private:
  /// Each factor is seen through all channels. A field's process is seen through one.
  void addProcesses(const ComponentSettings &component) {
    const Slot *loadings = layout.find(component.name, CASSMC_START_LOADINGS);
    const std::vector<double> &sizes =
        model.values
            .at((loadings ? *loadings : layout.at(component.name, CASSMC_START_AMPLITUDE)).name)
            .values;
    const Index count = loadings ? loadings->shape[1] : 1;
    const MatrixXd rows = MatrixXd::Map(sizes.data(), count, std::ssize(sizes) / count);
    const MatrixXd &own = powers[component.name] =
        rows.cwiseAbs2().replicate(1, model.channels / rows.cols()) *
        VectorXd::Map(reachOf(component, model.values, layout).data(), model.channels).asDiagonal();
    sharers[component.name] =
        loadings ? 1 : std::max(static_cast<double>((own.array() > 0).count()), 1.0);
    precisions[component.name] = (own * information / sharers[component.name]).cwiseMax(1e-12);
  }

  MatrixXd priorOf(const Slot &slot) const {
    return MatrixXd::Map(
        model.values.at(layout.at(slot.owner, CASSMC_START_REGRESSION_PRIOR).name).values.data(),
        slot.shape[1], slot.shape[0]);
  }

  static MatrixXd covarianceFrom(MatrixXd hessian, const VectorXd &prior) {
    hessian.diagonal() += prior;
    return pseudoInverse(hessian);
  }

  void weighFactors(const Slot &slot) {
    const OfProcesses found = informationAbout(model, regressorsOf(recording.design, slot.owner),
                                               trials, recording.binWidth, precisions);
    const MatrixXd prior = priorOf(slot);
    prepare(slot);
    for (Index factor = 0; factor < slot.shape[0]; ++factor)
      record(slot, factor, covarianceFrom(share * found.at(slot.owner)[factor], prior.col(factor)));
  }

  void weighChannels(const Slot &slot, std::optional<Evidence> &evidence) {
    const Index count = moments.ofChannels;
    const Slot *mean = layout.find(CASSMC_START_MEAN);
    const MatrixXd prior = priorOf(slot), scatter = moments.scatter.topLeftCorner(count, count);
    // What each process adds, by being able to stand for the regressors.
    OfProcesses added = informationAbout(model, recording.design.regressors, trials,
                                         recording.binWidth, precisions);
    for (auto &[name, matrices] : added)
      for (Index process = 0; MatrixXd &matrix : matrices) {
        const VectorXd along = prior * VectorXd(powers.at(name).row(process)) / sharers.at(name);
        const double precision = precisions.at(name)[process];
        matrix = covarianceFrom(share * matrix, along) -
                 covarianceFrom(share * precision * scatter, along);
        ++process;
      }

    const std::optional<CountHessians> ofCounts =
        model.program.settings().logRates
            ? std::optional<CountHessians>(std::in_place, model, recording, trials)
            : std::nullopt;
    const Spectrum spread(scatter / moments.bins);
    const MatrixXd whitening = spread.whitening(1e-12) * spread.vectors.transpose(),
                   root = whitening * MatrixXd(scatter / moments.bins);
    Array alongAxes = Array::filled({model.channels, count}, 0);
    prepare(slot);
    parallelFor(model.channels, [&](int64_t i) {
      MatrixXd covariance = covarianceFrom(
          share * (ofCounts ? ofCounts->of(i, mean) : information[i] * scatter), prior.col(i));
      // A process that stands for a regressor leaves the signal as it was, and so the bands.
      VectorXd::Map(&alongAxes.values[i * count], count) =
          MatrixXd(root * covariance).cwiseProduct(root).rowwise().sum().cwiseMax(0);
      for (const auto &[name, matrices] : added)
        for (Index process = 0; const MatrixXd &matrix : matrices)
          covariance += powers.at(name)(process++, i) * matrix;
      record(slot, i, covariance);
    });
    if (evidence && !slot.isFixed) {
      evidence->regressorAxes = {{count, count},
                                 {whitening.data(), whitening.data() + whitening.size()}};
      evidence->regressorErrors = std::move(alongAxes);
    }
  }

  void prepare(const Slot &slot) {
    for (const InputCoding &coding : codings)
      if (coding.input.owner == slot.owner) {
        errors[coding.input.name + "/weights"] =
            Array::filled({coding.input.lags, coding.columns(), slot.shape[0]}, 0);
        const Array basis = lagBasis(coding.input);
        bases[coding.input.name] =
            MatrixXd::Map(basis.values.data(), basis.shape[1], basis.shape[0]);
      }
  }

  /// From the covariance of one target's working weights.
  void record(const Slot &slot, Index target, const MatrixXd &covariance) {
    for (const InputCoding &coding : codings)
      for (Index column = 0;
           coding.input.owner == slot.owner && !slot.isFixed && column < coding.columns();
           ++column) {
        const auto taps = Eigen::seqN(placeOf(codings, coding).first + column, coding.input.taps(),
                                      coding.columns());
        const MatrixXd &basis = bases.at(coding.input.name);
        const VectorXd variances =
            basis.cwiseProduct(MatrixXd(covariance(taps, taps)) * basis).colwise().sum();
        std::vector<double> &own = errors.at(coding.input.name + "/weights").values;
        for (Index lag = 0; coding.scales[column] > 0 && lag < coding.input.lags; ++lag)
          own[(lag * coding.columns() + column) * slot.shape[0] + target] =
              std::sqrt(std::max(variances[lag], 0.0)) / coding.scales[column];
      }
  }

  const FittedModel &model;
  const ParameterLayout &layout;
  const Recording &recording;
  const Codings &codings;
  double share;
  std::vector<Segment> trials;
  RegressorMoments moments;
  VectorXd information; ///< Of each channel, in an average bin.

  // Of each component's processes.
  std::map<std::string, MatrixXd> powers; ///< Processes x channels: the variance that they give.
  std::map<std::string, double> sharers;  ///< How many channels have a copy of their own.
  std::map<std::string, VectorXd> precisions; ///< With which a bin sees them.

  std::map<std::string, MatrixXd> bases; ///< Of each input: taps x lags.
  Parameters errors;
};

} // namespace

Parameters weighInputs(const FittedModel &model, const Recording &recording, const Codings &codings,
                       double share, std::optional<Evidence> &evidence) {
  return codings.empty() ? Parameters()
                         : InputWeigher(model, recording, codings, share).run(evidence);
}

} // namespace cassmc::runtime
