#include "runtime/fitting/sessions/Sessions.h"

#include "runtime/base/Checksum.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/engine/plan/Plan.h"
#include "runtime/fitting/Learning.h"
#include "runtime/fitting/inputs/Regressors.h"
#include "runtime/fitting/optimize/Split.h"
#include "runtime/fitting/sessions/Join.h"
#include "runtime/recording/bin/Times.h"
#include "runtime/recording/design/Labels.h"
#include "runtime/recording/fit/Recipe.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

Fit factsOf(const Inputs &inputs, const Request &request) {
  Fit facts;
  facts.codings = inputs.codings;
  facts.conditions = inputs.conditions;
  facts.binWidth = inputs.recording.binWidth;
  facts.counts = inputs.counts;
  facts.unobservedChannels = inputs.unobservedChannels;
  facts.channelIds = inputs.recording.channelIds;
  facts.rebinning = inputs.rebinning;
  facts.recipe = recipeOf(request);
  facts.trainedOn = inputs.trainedOn;
  return facts;
}

/// What a further session takes over from the first.
Fit sharedPart(const Fit &first, const Program &program) {
  Fit shared;
  shared.parameters = sharedParameters(first.parameters, program);
  shared.codings = first.codings;
  shared.conditions = first.conditions;
  shared.binWidth = first.binWidth;
  shared.counts = first.counts;
  shared.rebinning = first.rebinning;
  shared.recipe = first.recipe;
  return shared;
}

void requireSameBins(const Recording &recording, double width, const std::string &other) {
  if (!sameWidth(recording.binWidth, width))
    fail(Status::Data,
         "{} has bins {:g} apart and {} {:g}, but sessions share their time scales; give them one "
         "--bin-width",
         recording.name, recording.binWidth, other, width);
}

void warnUnlessAligned(const Settings &settings, std::span<const Inputs> sessions) {
  const bool drivesFactors = !std::ranges::all_of(settings.inputs, &InputSettings::drivesChannels);
  auto lacksLabels = [](const Inputs &session) { return session.trialLabels.empty(); };
  if (!settings.hasTrend && !drivesFactors && !settings.components.front().isIdle)
    warn(
        R"(only what trials have in common says which latent is which in another session, and this model has no trend, so its /factors do not compare across sessions; write mean = "trend" or "conditions")");
  else if (settings.hasConditions && std::ranges::any_of(sessions, lacksLabels))
    warn("without --conditions for every session, only the trend aligns them, and conditions may "
         "be mistaken for each other");
}

} // namespace

Sessions::Sessions(std::span<const Request> requests, bool adds, const TrainingSettings &settings,
                   Device &device, const Program &program)
    : requests(requests), device(device), program(program) {
  const Request &request = requests.front();
  const std::string earlierFile = request.fit.value_or("");
  if (adds)
    earlier = readSessions(earlierFile, program);
  own.reserve(requests.size());
  own.push_back(
      adds ? readInputs(request, Use::Training, program, sharedPart(earlier.front(), program))
           : readInputs(request, Use::Training, program));
  if (adds) {
    requireSameBins(own.front().recording,
                    earlier.front().binWidth.value_or(own.front().recording.binWidth), earlierFile);
    for (const Slot &slot : own.front().layout.slots)
      if (!slot.perChannel() && !slot.whenLacking && !own.front().parameters.contains(slot.name))
        fail(Status::Data, "{} lacks /parameters/{}, which sessions share; add to a finished fit",
             earlierFile, slot.name);
  }
  if (requests.size() > 1)
    readSeveral();
  if (adds || requests.size() > 1)
    warnUnlessAligned(program.settings(), own);

  for (size_t index = 0; index < own.size(); ++index) {
    Inputs &inputs = own[index];
    checkRegressors(inputs.recording, inputs.codings, program.settings());
    // What --init was trained on has left its mark too. Sessions set aside trials of them all.
    std::optional<Fingerprints> &prints = inputs.trainedOn.fingerprints;
    const std::vector<Segment> training =
        splitForValidation(inputs.recording, own.size() > 1 ? 0 : settings.validation, request.seed)
            .training;
    prints = takeFingerprints(inputs.recording, training, prints.value_or(Fingerprints()));
    inputs.trainedOn.bins = binsIn(training);
    if (const Slot *width = inputs.layout.find(CASSMC_START_SMOOTHING); width && index > 0) {
      inputs.parameters[width->name] = own.front().parameters.at(width->name);
      inputs.preprocessing = own.front().preprocessing;
    }
    prepareToTrain(inputs, adds || index > 0 ? 0 : settings.epochs, device, program);
    facts.push_back(factsOf(inputs, requests[index]));
  }
  if (own.size() > 1)
    join();
}

void Sessions::readSeveral() {
  if (ranks::areSeveral() || runsInPatches(program, Job::Loss) || program.settings().noiseBlock > 1)
    fail(Status::Usage, "sessions cannot be fitted together under mpirun, on patches or with "
                        "blocks of noise; fit the first, and add the others with --add-to");
  Fit shared;
  shared.codings = own.front().codings;
  for (const Request &request : requests.subspan(1)) {
    own.push_back(readInputs(request, Use::Training, program, shared));
    requireSameBins(own.back().recording, own.front().recording.binWidth,
                    own.front().recording.name);
  }
  shareConditions();
}

void Sessions::shareConditions() {
  std::vector<std::string> names;
  for (const Inputs &session : own)
    names.insert(names.end(), session.conditions.begin(), session.conditions.end());
  names = distinctLabels(std::move(names));
  for (Inputs &session : own) {
    session.conditions = names;
    session.recording.design.labels = std::ssize(names);
    session.recording.design.courses = coursesOf(session.trialLabels, names);
  }
}

void Sessions::join() {
  Recording recording = joinRecordings(own);
  const ParameterLayout layout(program, recording.channels, 1, recording.design.widths());
  joint.emplace(Inputs{std::move(recording), layout, {}});
  std::vector<double> areas;
  for (const Inputs &session : own) {
    joint->copies.insert(joint->copies.end(), session.copies.begin(), session.copies.end());
    joint->checksum = joint->checksum * 31 + session.checksum;
    for (const auto &[name, array] : session.parameters)
      if (const Slot &slot = *std::ranges::find(layout.slots, name, &Slot::name); slot.isGiven) {
        joint->checksum = checksum(array.values, joint->checksum);
        if (slot.start == CASSMC_START_AREAS)
          areas.insert(areas.end(), array.values.begin(), array.values.end());
      }
  }
  for (double area = 0; const std::vector<std::string> &labels : program.settings().areas)
    if (std::ranges::count(areas, area++) == 0)
      fail(Status::Data, "--labels gives no channel of any session the label '{}', which {} names",
           labels.front(), program.settings().compiler.modelFile);
}

Outset Sessions::outset(const TrainingSettings &settings) {
  const int64_t seed = requests.front().seed;
  if (!joint)
    return {own.front().parameters, seed, {}, own.front().copies, true, keepsShared()};
  std::vector<Parameters> values;
  std::vector<int64_t> courses;
  for (const Inputs &session : own) {
    note("{} {}.", values.empty() ? "Fitting" : "Aligning", session.recording.name);
    Parameters known = values.empty() ? Parameters() : sharedParameters(values.front(), program);
    known.insert(session.parameters.begin(), session.parameters.end());
    const Hush hush(/*hidesWarnings=*/false);
    Supervisor unsupervised;
    Snapshot alone =
        train(device, program, session.recording, settings,
              {std::move(known), seed, {}, session.copies, false, !values.empty()}, unsupervised);
    values.push_back(std::move(alone.parameters));
    courses.insert(courses.end(), alone.courses.begin(), alone.courses.end());
  }
  note("Fitting the {} together.", counted(std::ssize(own), "session"));
  return {joinParameters(values, own, program),
          seed,
          {},
          joint->copies,
          true,
          false,
          std::move(courses)};
}

Parameters Sessions::partOf(const Parameters &values, size_t session) const {
  return parametersOfSession(values, session, own, program);
}

std::vector<Fit> Sessions::compose(const Parameters &values) const {
  std::vector<Fit> all = earlier;
  for (size_t session = 0; session < facts.size(); ++session)
    all.emplace_back(facts[session]).parameters = partOf(values, session);
  return all;
}

} // namespace cassmc::runtime
