// How training went, and how well the fit predicts.

#include "runtime/app/report/Plot.h"
#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <array>

namespace cassmc::runtime {
namespace {

constexpr double figureWidth = 520, figureHeight = 280;

Html lossPlot(const History &history, int64_t firstEpoch) {
  constexpr int64_t mostPoints = 1000;
  std::vector<double> epochs, training, validation;
  for (int64_t index : evenlySpread(history.epochs() + 1 - firstEpoch, mostPoints)) {
    const int64_t epoch = firstEpoch + index;
    epochs.push_back(static_cast<double>(epoch));
    training.push_back(history.trainingLoss[epoch]);
    validation.push_back(epoch < std::ssize(history.validationLoss) ? history.validationLoss[epoch]
                                                                    : NAN);
  }
  const Bounds losses = Bounds().include(training).include(validation);
  Plot plot(figureWidth, figureHeight, {Bounds().include(epochs), "epoch", true},
            {losses, "loss, in nats an entry"});
  if (const auto best = static_cast<double>(history.bestEpoch); best >= epochs.front())
    plot.line(std::array{best, best}, std::array{losses.low, losses.high}, {"guide"});
  plot.line(epochs, training, {epochs.size() > 1 ? "first" : "first large"});
  plot.line(epochs, validation, {epochs.size() > 1 ? "second" : "second large"});
  return plot.svg("The loss against the epoch");
}

Html explainedPlot(const HeldOutScores &scores) {
  constexpr int64_t mostPoints = 200;
  std::vector<double> sorted = scores.explained, ranks, shares;
  std::erase_if(sorted, [](double share) { return std::isnan(share); });
  std::ranges::sort(sorted, std::greater());
  for (int64_t rank : evenlySpread(std::ssize(sorted), mostPoints)) {
    ranks.push_back(static_cast<double>(rank + 1));
    shares.push_back(std::max(sorted[rank], -1.0));
  }
  const Bounds across = Bounds().include(ranks);
  Plot plot(figureWidth, figureHeight, {across, "channels, from best to worst", true},
            {Bounds().include(shares).include(0), "variance predicted"});
  plot.line(std::array{across.low, across.high}, std::array{0.0, 0.0}, {"guide"});
  plot.dots(ranks, shares, {"first medium"});
  return plot.svg("The share of each channel's variance that the others predict");
}

/// Points that should lie on the diagonal.
Html diagonalPlot(std::span<const double> x, std::span<const double> y, const std::string &across,
                  const std::string &up) {
  const Bounds range = Bounds().include(x).include(y);
  const std::array ends{range.low, range.high};
  Plot plot(figureWidth, figureHeight, {range, across}, {range, up});
  plot.line(ends, ends, {"guide"});
  plot.line(x, y, {"first"});
  plot.dots(x, y, {"first medium"});
  return plot.svg(up + " against " + across);
}

Html noHeldOutChannels(const Assessment &assessed) {
  return assessed.request.inputs.heldOut.empty()
             ? Html::of("<p>This takes two observed channels or more.</p>")
             : Html::of("<p>The channels that are held out have no values to compare with.</p>");
}

} // namespace

Html trainingSection(const History &history) {
  constexpr int64_t fewestToZoom = 10;
  if (history.trainingLoss.empty())
    return Html::of("<p>The fit file has no history of its training.</p>");
  Html keys = legend("first", "training");
  if (!history.validationLoss.empty())
    keys += legend("second", "validation");
  keys += legend("guide", "the epoch that was saved");
  Html figures = figure(lossPlot(history, 0), keys);
  if (history.epochs() >= fewestToZoom)
    figures += figure(lossPlot(history, history.epochs() / 2), Html::of("The second half alone."));
  return Html::of(R"(<p>{} after {}, and saved epoch {}.</p><div class="row">{}</div>)",
                  history.converged ? "Training converged" : "Training stopped",
                  counted(history.epochs(), "epoch"), history.bestEpoch, figures);
}

Html scoreSection(const Assessment &assessed) {
  if (!assessed.scores)
    return noHeldOutChannels(assessed);
  const HeldOutScores &scores = *assessed.scores;
  Html rows;
  auto add = [&](std::string_view meaning, const std::string &value) {
    rows += Html::of("<tr><th>{}</th><td>{}</td></tr>", meaning, value);
  };
  add("Mean squared error", roughly(scores.mse));
  add("The same for each channel's own mean", roughly(scores.mseOfMeans));
  if (scores.mseOfMeans > 0)
    add("Variance predicted", percent(1 - scores.mse / scores.mseOfMeans));
  if (scores.bitsPerSpike)
    add("Bits for each spike (co-bps)", roughly(*scores.bitsPerSpike));
  add("Negative log density, in nats an entry", roughly(scores.nll));
  add("Data inside the 95% predictive interval", percent(scores.coverageAt95()));
  add("Entries scored", std::to_string(scores.entries));
  const ReportRequest &request = assessed.request;
  return Html::of(
      "<p>{} predicted from the others. {}</p>"
      R"(<div class="row"><table><tbody>{}</tbody></table>{}</div>)",
      request.inputs.heldOut.empty()
          ? fmt::format("Every channel is held out once, in {}, and",
                        counted(std::min(request.folds, request.raw.channels), "fold"))
          : fmt::format("Held out: {},", describeChannels(request.inputs.heldOut)),
      assessed.verdict.trained.inSample()
          ? "The parameters have seen this recording, so these scores are in-sample and too good."
          : "",
      rows,
      figure(explainedPlot(scores),
             Html::of("Noise cannot be predicted, so a sparse neuron stays far below 1. Values "
                      "below −1 are drawn there.")));
}

Html calibrationSection(const Assessment &assessed) {
  if (!assessed.scores)
    return noHeldOutChannels(assessed);
  const HeldOutScores &scores = *assessed.scores;
  std::vector<double> levels(scores.coverage.size());
  for (size_t level = 0; level < levels.size(); ++level)
    levels[level] = static_cast<double>(level) / static_cast<double>(levels.size() - 1);
  return Html::of(
      R"(<p>Of the same held-out predictions. Honest ones lie on the diagonals.</p><div class="row">{}{}</div>)",
      figure(
          diagonalPlot(levels, scores.coverage, "level of the predictive interval", "data inside"),
          Html::of("Below the diagonal the intervals are too narrow, and above it too wide.")),
      figure(diagonalPlot(scores.meanPredicted, scores.meanObserved, "mean prediction",
                          "mean of the data"),
             Html::of("Entries are grouped by their prediction.")));
}

} // namespace cassmc::runtime
