#include "compiler/Frontend/Readers.h"

#include <algorithm>

namespace cassmc::frontend {
namespace {

int64_t readNoiseBlock(const Setting &noise) {
  Setting size = noise.section(Table::Noise)["block_size"];
  if (!size.isWritten())
    noise.error("noise is a table, but has no block_size",
                {R"(help: write noise = { block_size = 4 }, or noise = "per-channel")"});
  return size.integer(1, largestNoiseBlock).value_or(1);
}

} // namespace

Observations readObservations(const Section &section, const std::vector<Component> &components) {
  Observations result;
  result.position = section.position();
  if (Setting likelihood = section["likelihood"]; likelihood.is("poisson"))
    likelihood.error(
        R"(likelihood = "poisson" is not supported by this version)",
        {R"(help: use "gaussian"; transform = "anscombe" evens out the variance of counts)"});
  else
    result.likelihood = likelihood.choice(result.likelihood).value;
  result.transform = section["transform"].choice(result.transform).value;
  result.counts = section["counts"].counts().value_or(result.counts);

  Setting smoothing = section["smoothing"];
  result.learnsSmoothing = smoothing.is("learned");
  if (!result.learnsSmoothing)
    result.smoothing = smoothing.number(Range::Positive, /*orWord=*/"learned");

  result.mean = section["mean"].choice(result.mean.value);
  auto isExplicit = [](const Component &part) { return part.kind == Component::Kind::Explicit; };
  if (result.mean.value == Mean::Trend && !components.empty() &&
      std::ranges::all_of(components, isExplicit))
    section["mean"].error(
        R"(mean = "trend" needs a field or factors, whose time kernel keeps the trend smooth)",
        {R"(help: use "per-channel" or "zero"; written matrices get a trend from their drift)"});

  if (Setting noise = section["noise"]; noise.isTable()) {
    result.noise.position = noise.span().begin;
    result.noiseBlock = readNoiseBlock(noise);
  } else {
    result.noise = noise.choice(result.noise.value, /*orElse=*/"{ block_size = ... }");
  }
  return result;
}

} // namespace cassmc::frontend
