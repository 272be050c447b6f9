#include "compiler/Frontend/Readers.h"

#include <fmt/format.h>

#include <algorithm>

namespace cassmc::frontend {
namespace {

void readNoise(const Setting &noise, Observations &observations) {
  observations.noise = noise.kind().choice(observations.noise.value,
                                           /*orElse=*/noise.isTable() ? "" : "a number or a table");
  const Setting size = noise.member("block_size");
  observations.noiseBlock = size.integer(1, largestNoiseBlock).value_or(1);
  if (observations.noiseBlock > 1 && observations.noise.value == Sharing::Shared)
    size.error("blocks of noise have a variance for each channel",
               {"help: remove block_size or kind"});
}

bool isExplicit(const Component &component) { return component.kind == Component::Kind::Explicit; }

/// Such a likelihood describes the counts as they are, and their rate sets their variance.
void checkCounts(const Section &section, const Observations &observations,
                 const std::vector<Component> &components) {
  const std::string name = inQuotes(spell(observations.likelihood));
  auto refuse = [&](std::string_view key, std::string_view reason) {
    section[key].error(fmt::format("likelihood = {} {}", name, reason),
                       {R"(help: remove this key, or write likelihood = "gaussian")"});
  };
  if (observations.transform != Transform::None)
    refuse("transform", "takes no transform: it describes the counts themselves");
  if (section["smoothing"].isWritten())
    refuse("smoothing", "takes no smoothing: it describes the counts themselves");
  if (section["noise"].isWritten())
    refuse("noise", "takes no noise: the variance of a count follows from its rate");
  if (observations.counts == Counts::No)
    refuse("counts", "needs data that are counts");
  if (std::ranges::any_of(components, isExplicit))
    section["likelihood"].error(
        fmt::format("likelihood = {} takes fields and factors, but no written matrices", name),
        {R"(help: use "gaussian"; transform = "anscombe" evens out the variance of counts)"});
}

} // namespace

Observations readObservations(const Section &section, const std::vector<Component> &components) {
  Observations result;
  result.position = section.position();
  result.likelihood = section["likelihood"].choice(result.likelihood).value;
  result.transform = section["transform"].choice(result.transform).value;
  result.counts = section["counts"].counts().value_or(result.counts);

  Setting smoothing = section["smoothing"];
  result.learnsSmoothing = smoothing.is("learned");
  if (!result.learnsSmoothing)
    result.smoothing = smoothing.number(Range::Positive, /*orWord=*/"learned");

  result.mean = section["mean"].kind().choice(result.mean.value);
  auto takesTrend = [](const Component &own) { return own.hasLatents() && !own.isIdle; };
  if (result.haveTrend() && !components.empty() && std::ranges::none_of(components, takesTrend))
    section["mean"].error(
        fmt::format("mean = {} needs a field or factors, whose time kernel keeps the trend smooth",
                    inQuotes(spell(result.mean.value))),
        {R"(help: use "per-channel" or "zero"; written matrices get a trend from their drift)"});

  readNoise(section["noise"], result);
  if (result.areCounts())
    checkCounts(section, result, components);
  const Setting dispersion = section["dispersion"];
  const bool hasNumbers =
      dispersion.isTable() || (dispersion.isWritten() && !dispersion.kind().isWritten());
  result.dispersion =
      dispersion.kind().choice(hasNumbers ? Dispersion::PerChannel : Dispersion::None).value;
  if (result.dispersion != Dispersion::None && result.likelihood != Likelihood::Poisson)
    dispersion.error(
        fmt::format("likelihood = {} takes no dispersion: it has a variance of its own to learn",
                    inQuotes(spell(result.likelihood))),
        {R"(help: remove this key, or write likelihood = "poisson")"});
  return result;
}

void checkConditions(const Setting &mean, const Model &model) {
  if (!model.observations.haveConditions())
    return;
  const auto moved = std::ranges::count_if(
      model.components, [&](const Component &component) { return model.hasCourses(component); });
  if (model.actions.local)
    mean.error(
        R"(mean = "conditions" needs latents that all channels share, and local actions give each patch its own)",
        {R"(help: remove local from [actions], or use "trend")"});
  else if (moved == 0 || (model.observations.areCounts() && moved < std::ssize(model.components)))
    mean.error(
        R"(mean = "conditions" needs factors, or a field that is seen through a few fixed actions)",
        {R"(help: add a [[component]] with factors = 8, or write kind = "block" in [actions])"});
}

} // namespace cassmc::frontend
