#include "runtime/engine/calls/Messages.h"

#include "runtime/engine/calls/Drive.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/engine/calls/Posterior.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

using Eigen::MatrixXd;

void addFromSites(Messages &messages, const BoundModel &model, const Recording &recording,
                  Plan plan) {
  // Messages hardly depend on where they are taken.
  constexpr double tolerance = 1e-6;
  forEachCall(model, recording, std::move(plan), tolerance, [&](const Trials &trials) {
    std::map<std::string, MatrixXd> arrays;
    for (const char *name : {"mean", "pull", "precision"}) {
      const std::vector<double> values = trials.sites->read(name);
      const int64_t bins = trials.sizes[CASSMC_BINS];
      arrays[name] = MatrixXd::Map(values.data(), std::ssize(values) / bins, bins);
    }
    const Eigen::Index count = arrays["mean"].rows() / std::ssize(trials.windows);
    for (Eigen::Index first = 0; const Window &window : trials.windows) {
      auto own = [&](const char *name) {
        return arrays[name].block(first, 0, count, window.run.bins);
      };
      messages.ofTrials.emplace_back(window.run.trial, own("mean"), own("pull"), own("precision"));
      first += count;
    }
  });
}

/// Of the bins of a posterior's piece.
Message messageOfPiece(const BoundModel &model, const Recording &recording,
                       const Posterior &posterior) {
  const Segment &piece = posterior.segment;
  const std::vector<FollowingComponent> components = followingComponents(model.parameters.layout());
  MatrixXd means(components.back().latents.end(), piece.bins);
  for (const auto &[name, courses, odds, latents] : components)
    means.middleRows(latents.first, latents.count) = MatrixXd::Map(
        posterior.states.at("factors/" + name + "/mean").data(), latents.count, piece.bins);

  const std::vector<double> undriven = withoutDrive(
      model, recording.design, piece, std::vector<double>(piece.bins * model.channels));
  std::vector<double> data, observed;
  for (int64_t bin = 0; bin < piece.bins; ++bin)
    for (int64_t at = bin * model.channels + recording.held().first;
         double value : recording.read(piece.trial, piece.first + bin)) {
      observed.push_back(!std::isnan(value));
      data.push_back(std::isnan(value) ? 0 : value + undriven[at]);
      ++at;
    }
  HostCall call(model, model.program.entry("conditions.message"),
                modelSizes(model.channels, piece.bins));
  call.set("data", data)
      .set("observed", observed)
      .set("latents", {means.data(), static_cast<size_t>(means.size())})
      .run();
  auto result = [&](const char *name) -> MatrixXd {
    return MatrixXd::Map(call.get(name).data(), means.rows(), piece.bins);
  };
  return {piece.trial, means, result("pull"), result("precision")};
}

void addFromSmoother(Messages &messages, const BoundModel &model, const Recording &recording,
                     std::span<const Segment> segments, Plan plan) {
  const int64_t count = followingComponents(model.parameters.layout()).back().latents.end();
  std::map<int64_t, size_t> placeOf;
  for (const Segment &segment : segments) {
    const MatrixXd zeros = MatrixXd::Zero(count, segment.bins);
    placeOf[segment.trial] = messages.ofTrials.size();
    messages.ofTrials.emplace_back(segment.trial, zeros, zeros, zeros);
  }
  inferPosteriors(model, recording, std::move(plan), [&](const Posterior &posterior) {
    const Message piece = messageOfPiece(model, recording, posterior);
    for (auto part : {&Message::means, &Message::values, &Message::precisions})
      (messages.ofTrials[placeOf.at(piece.trial)].*part)
          .middleCols(posterior.segment.first, posterior.segment.bins) = piece.*part;
  });
}

} // namespace

Message::Message(int64_t trial, MatrixXd mean, const MatrixXd &pull, MatrixXd precision)
    : trial(trial), means(std::move(mean)),
      values((precision.array() > 0).select(means + pull.cwiseQuotient(precision), means)),
      precisions(std::move(precision)) {}

void Messages::subtractDrives(const BoundModel &model, const Design &design) {
  const ParameterLayout &layout = model.parameters.layout();
  for (const auto &[name, courses, odds, latents] : followingComponents(layout)) {
    const Slot *weights = layout.find(name, CASSMC_START_REGRESSION);
    for (size_t at = 0; weights && at < ofTrials.size(); ++at) {
      Message &message = ofTrials[at];
      const Eigen::Index length = message.values.cols();
      const std::vector<double> drive =
          driveOf(model.values.at(weights->name), design.drives, {message.trial, 0, length});
      for (MatrixXd *part : {&message.means, &message.values})
        part->middleRows(latents.first, latents.count) -=
            MatrixXd::Map(drive.data(), latents.count, length);
    }
  }
}

std::vector<FollowingComponent> followingComponents(const ParameterLayout &layout) {
  std::vector<FollowingComponent> components;
  for (int64_t first = 0; const Slot &slot : layout.slots)
    if (const Slot *odds = layout.find(slot.owner, CASSMC_START_EVEN_ODDS);
        odds && slot.holdsCourses()) {
      components.push_back({slot.owner, &slot, odds, {first, slot.shape[2]}});
      first += slot.shape[2];
    }
  return components;
}

std::shared_ptr<Assignment> allNew(const ParameterLayout &layout, int64_t trials) {
  Doubts whole;
  for (const FollowingComponent &component : followingComponents(layout))
    whole[component.name].assign(component.odds->size(), 1);
  auto assignment = std::make_shared<Assignment>(
      Assignment::certain(std::vector(trials, newCondition), layout.widths.courses));
  assignment->doubts.assign(trials, whole);
  return assignment;
}

Messages gatherMessages(const BoundModel &model, const Recording &recording,
                        std::span<const Segment> segments) {
  const bool hasSites = model.program.settings().logRates;
  Plan plan = planInference(model, recording, segments, hasSites ? Job::Step : Job::Smoother,
                            allNew(model.parameters.layout(), recording.trials));
  Messages messages{{}, stepsOf(recording, std::ranges::max(segments, {}, &Segment::bins))};
  if (hasSites)
    addFromSites(messages, model, recording, std::move(plan));
  else
    addFromSmoother(messages, model, recording, segments, std::move(plan));
  std::ranges::sort(messages.ofTrials, {}, &Message::trial);
  messages.subtractDrives(model, recording.design);
  return messages;
}

} // namespace cassmc::runtime
