#include "runtime/fitting/newton/Passes.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace cassmc::runtime::newton {
namespace {

constexpr int64_t bytesOfReal = sizeof(double);

Region grown(Device &device, Buffer &buffer, int64_t bytes) {
  if (!Region(buffer).address || Region(buffer).bytes < bytes) {
    buffer = {}; // It goes first, to make room.
    buffer = Buffer(device, bytes);
  }
  return buffer.slice(0, bytes);
}

Plan planPasses(Device &device, const Program &program, const Passes::Counts &counts,
                int64_t binsSummed, Eigen::Index width) {
  constexpr int64_t copiesOfLoadings = 16;
  return makePlan(device, program, counts.recording, counts.segments,
                  {.jobs = {Job::Step},
                   .reservedBytes =
                       byteCount({copiesOfLoadings, counts.recording.channels, width}, bytesOfReal),
                   .memory = counts.hasTrend ? std::nullopt : std::optional(0.0),
                   .binsSummed = binsSummed,
                   .largestCount = std::ranges::max(counts.tally.counts),
                   .assignment = counts.assignment});
}

} // namespace

Passes::Passes(Device &device, const Program &program, const Counts &counts, int64_t binsSummed,
               Eigen::Index width)
    : device(device), program(program), counts(counts), width(width),
      data(device, program, counts.recording,
           planPasses(device, program, counts, binsSummed, width), counts.tally.means) {
  narrowTo(width);
}

void Passes::narrowTo(Eigen::Index factors) {
  width = factors;
  parts.clear();
  for (int64_t index = 0; const PlannedGroup &group : data.plan().groups) {
    const int64_t members = std::ssize(group.members);
    const int64_t calls = (members - 1) / group.trialsPerCall + 1;
    for (int64_t call = 0; call < calls; ++call) {
      const int64_t first = call * members / calls;
      std::vector<int64_t> rows((call + 1) * members / calls - first);
      std::iota(rows.begin(), rows.end(), first);
      const Sizes sizes = data.sizesOf(index, std::ssize(rows));
      parts.push_back({index, std::move(rows), {device, entry("sites.step"), sizes}});
    }
    if (group.sampling.bins() > longest())
      steps = group.sampling.steps;
    ++index;
  }
}

void Passes::checkMemory(Device &device, const Program &program, const Counts &counts) {
  Eigen::Index width = 0;
  for (const ComponentSlots &slots : componentSlots(counts.layout, program.settings()))
    width += slots.loadings->shape[1];
  planPasses(device, program, counts, 1, width);
}

double Passes::bins() const {
  double all = 0;
  for (const Segment &segment : counts.segments)
    all += static_cast<double>(segment.bins) / static_cast<double>(binsSummed());
  return all;
}

const cassmc_entry &Passes::entry(std::string_view name) const {
  const cassmc_entry *narrow = program.find(fmt::format("{}.{}", name, width));
  return narrow ? *narrow : program.entry(name);
}

void Passes::put(const std::string &name, const Matrix &values) {
  device.upload(grown(device, inputs[name], values.size() * bytesOfReal), values.data());
}

void Passes::loadGiven(const Factors &factors) {
  const ranks::Share own = ranks::shareOf(factors.mean.size());
  for (const auto &[slot, array] : factors.given) {
    const std::string name = "parameters/" + slot->name;
    const auto all = factors.givenAs(slot->start);
    if (slot->perBin()) {
      Matrix inSums = Matrix::Zero(all.rows(), longest());
      for (int64_t sum = 0; sum < longest() && sum * binsSummed() < all.cols(); ++sum)
        inSums.col(sum) = all.col(sum * binsSummed());
      put(name, inSums);
    } else if (slot->isReal) {
      put(name, all.middleCols(own.first, own.count) *
                    (slot->start == CASSMC_START_INFORMATION ? binsSummed() : 1));
    } else if (!inputs.contains(name)) {
      inputs[name] =
          store(device, std::span(array.values).subspan(own.first, own.count), CASSMC_I32);
    }
  }
}

void Passes::load(const Factors &factors) {
  const ranks::Share own = ranks::shareOf(factors.mean.size());
  auto set = [&](const Slot *slot, const Matrix &values) {
    if (slot)
      put("parameters/" + slot->name, values);
  };
  set(factors.meanSlot, factors.mean.segment(own.first, own.count));
  set(factors.dispersionSlot, factors.dispersion.segment(own.first, own.count));
  if (factors.weightSlot)
    set(factors.weightSlot, factors.weights.middleCols(own.first, own.count));
  loadGiven(factors);
  for (Eigen::Index first = 0; const ComponentSlots &slots : factors.components) {
    const Eigen::Index count = std::min<Eigen::Index>(slots.loadings->shape[1], width);
    set(slots.loadings, factors.loadings.block(own.first, first, own.count, count).transpose());
    set(slots.spreads, factors.spreads.block(own.first, first, own.count, count).transpose());
    set(slots.lengthscale, factors.lengthscales.segment(first, count));
    set(slots.floor, factors.floors.segment(first, 1));
    set(slots.trend, Matrix::Zero(slots.states, count * factors.courses * longest()));
    set(slots.odds, factors.odds.segment(first, count));
    set(slots.drives, factors.drives.middleCols(first, count));
    set(slots.drivePrecisions, factors.drivePrecisions.middleCols(first, count));
    if (slots.odds)
      put("doubts/" + slots.odds->owner, Vector::Zero(count));
    first += count;
  }
  if (factors.trendPull.cols() > 0)
    for (size_t at = 0; const Matrix &own : innovations(factors, factors.trendPull, steps))
      set(factors.components[at++].trend, own);
}

void Passes::bindStored(Call &call, const cassmc_entry &entry, const Sizes &sizes) {
  for (const cassmc_array &input : argumentsOf(entry).first(entry.input_count))
    if (const auto stored = inputs.find(input.name); stored != inputs.end()) {
      const auto bytes = static_cast<int64_t>(bytesOf(input, sizes));
      const bool ofChannels = input.rank > 0 && input.extents[0] == -1 - CASSMC_CHANNELS;
      call.bind(input.name,
                stored->second.slice(
                    ofChannels ? call.firstChannel * (bytes / sizes[CASSMC_CHANNELS]) : 0, bytes));
    }
}

Call Passes::prepare(const cassmc_entry &entry, const Part &part) {
  Call call = data.prepare(entry, part.group, part.rows);
  bindStored(call, entry, data.sizesOf(part.group, std::ssize(part.rows)));
  return call;
}

void Passes::runAndAdd(Call &call, const cassmc_entry &entry, const Sizes &sizes, Named &sums) {
  std::vector<std::pair<const cassmc_array *, Region>> results;
  for (const cassmc_array &output : argumentsOf(entry).subspan(entry.input_count))
    if (!std::string_view(output.name).starts_with("next/")) {
      const auto bytes = static_cast<int64_t>(bytesOf(output, sizes));
      call.bind(output.name,
                results.emplace_back(&output, grown(device, outputs[output.name], bytes)).second);
    }
  call.run();

  for (auto [output, region] : results) {
    std::vector<double> values = fetch(device, region);
    int64_t rows = output->rank > 0 ? shapeOf(*output, sizes).back() : 1;
    const int64_t columns = std::ssize(values) / rows;
    const bool ofChannels =
        output->rank > 0 && output->extents[output->rank - 1] == -1 - CASSMC_CHANNELS;
    if (ofChannels)
      values = ranks::gather(std::move(values), rows = sizes[CASSMC_ALL_CHANNELS], columns);
    // Trials start together, so a shorter call adds to the first bins.
    Matrix &sum = sums[output->name];
    if (sum.cols() < columns)
      sum.conservativeResizeLike(
          Matrix::Zero(ofChannels ? counts.recording.channels : rows, columns));
    sum.block(ofChannels ? call.firstChannel : 0, 0, rows, columns) +=
        Matrix::Map(values.data(), rows, columns);
  }
}

Named Passes::runAlone(std::string_view name, std::span<const double> over, int64_t trials) {
  const cassmc_entry &called = entry(name);
  const Sizes sizes = counts.layout.sizes(std::ssize(over), trials);
  const auto bytes = static_cast<int64_t>(device.workspaceBytes(called, sizes));
  Call call(device, called, sizes, grown(device, outputs["workspace"], bytes));
  bindStored(call, called, sizes);
  const Buffer stepsOnDevice = store(device, over);
  if (hasArgument(called, "steps"))
    call.bind("steps", stepsOnDevice);
  Named results;
  runAndAdd(call, called, sizes, results);
  return results;
}

Sites::Outcome Passes::advance(double length) {
  Sites::Outcome all{0, 0};
  for (Part &part : parts) {
    const auto [loss, gain] = part.sites.tryStep(prepare(entry("sites.step"), part), length);
    part.sites.accept();
    all = {all.loss + loss, all.gain + gain};
  }
  return all;
}

Sites::Outcome Passes::settle(double tolerance) {
  const double ofARun =
      tolerance * counts.tally.entries / static_cast<double>(data.plan().windows.size());
  Sites::Outcome all{0, 0};
  for (Part &part : parts) {
    const auto [loss, gain] = part.sites.settle([&] { return prepare(entry("sites.step"), part); },
                                                ofARun * static_cast<double>(part.rows.size()));
    all = {all.loss + loss, all.gain + gain};
  }
  return all;
}

void Passes::keep() {
  for (Part &part : parts)
    part.sites.keep();
}

void Passes::rollBack() {
  for (Part &part : parts)
    part.sites.rollBack();
}

Named Passes::evidence(double length) { return sumOverTrials("newton.evidence", length); }

Named Passes::weights() { return sumOverTrials("sites.weights", 0); }

Named Passes::sumOverTrials(std::string_view name, double length) {
  const cassmc_entry &called = entry(name);
  Named sums;
  for (Part &part : parts) {
    Call call = prepare(called, part);
    part.sites.bind(call, length);
    runAndAdd(call, called, data.sizesOf(part.group, std::ssize(part.rows)), sums);
  }
  return sums;
}

Named Passes::channels(double length, const Mixing &mixing) {
  const cassmc_entry &called = entry("newton.channels");
  put("mixing/mean", mixing.inverse);
  put("mixing/pull", mixing.matrix.transpose());
  put("mixing/precision", mixing.precisionRatios);
  put("mixing/regressors", mixing.taken.size() > 0
                               ? mixing.taken
                               : Matrix::Zero(width, counts.layout.widths.regressors));
  Named sums;
  for (Part &part : parts) {
    Call call = prepare(called, part);
    part.sites.bind(call, length);
    part.sites.bindNext(call);
    runAndAdd(call, called, data.sizesOf(part.group, std::ssize(part.rows)), sums);
    part.sites.accept();
  }
  return sums;
}

Named Passes::prior() { return runAlone("newton.prior", steps); }

Named Passes::volume() { return runAlone("newton.volume", steps); }

Named Passes::course(const Matrix &information, const Matrix &precision) {
  put("information", information);
  put("precision", precision);
  return runAlone("course.smoother", steps, information.cols() / longest());
}

Eigen::ArrayXXd Passes::spectra(const Vector &lengthscales, const Vector &frequencies) {
  put("frequencies", lengthscales.lazyProduct(frequencies.transpose()));
  const Named found =
      runAlone("newton.spectrum", std::span(frequencies.data(), frequencies.size()));
  return found.at("power").array().colwise() * lengthscales.array();
}

std::vector<Matrix> Passes::innovations(const Factors &factors, const Matrix &pull,
                                        std::span<const double> over) {
  // The entry takes trends of that length too, whose values do not matter.
  std::map<std::string, Buffer, std::less<>> loaded;
  for (const ComponentSlots &slots : factors.components) {
    const std::string name = "parameters/" + slots.trend->name;
    loaded.insert(inputs.extract(name));
    put(name, Matrix::Zero(slots.states, width * factors.courses * std::ssize(over)));
  }
  put("pull", pull);
  Named results = runAlone("course.innovations", over);
  for (auto &[name, buffer] : loaded)
    inputs[name] = std::move(buffer);

  std::vector<Matrix> all;
  all.reserve(factors.components.size());
  for (const ComponentSlots &slots : factors.components)
    all.push_back(std::move(results.at("gradient/" + slots.trend->name)));
  return all;
}

Passes::SiteArrays Passes::readSites(bool withChanges) const {
  SiteArrays arrays;
  for (const Part &part : parts) {
    const PlannedGroup &group = data.plan().groups[part.group];
    for (const std::string &name : part.sites.names()) {
      if (!withChanges && name.starts_with("change/"))
        continue;
      const std::vector<double> values = part.sites.read(name);
      const auto all =
          Matrix::Map(values.data(), width * std::ssize(part.rows), group.sampling.bins());
      std::vector<Matrix> &runs =
          arrays.try_emplace(name, data.plan().windows.size()).first->second;
      for (int64_t at = 0; int64_t row : part.rows)
        runs[group.members[row]] = all.middleRows(width * at++, width);
    }
  }
  return arrays;
}

Messages Passes::messages(const Factors &factors) const {
  const std::vector<FollowingComponent> components = followingComponents(counts.layout);
  std::vector<Eigen::Index> rows;
  rows.reserve(factors.origins.size());
  for (const auto [component, column] : factors.origins)
    rows.push_back(components[component].latents.first + column);
  const SiteArrays sites = readSites(/*withChanges=*/false);
  Messages messages{{}, steps};
  for (size_t at = 0; const Window &window : data.plan().windows) {
    auto widened = [&](const char *name) {
      Matrix all =
          Matrix::Zero(components.back().latents.end(), (window.run.bins - 1) / binsSummed() + 1);
      all(rows, Eigen::all) = sites.at(name)[at].leftCols(all.cols());
      return all;
    };
    messages.ofTrials.emplace_back(window.run.trial, widened("mean"), widened("pull"),
                                   widened("precision"));
    ++at;
  }
  return messages;
}

void Passes::writeSites(const SiteArrays &arrays) {
  for (Part &part : parts) {
    const PlannedGroup &group = data.plan().groups[part.group];
    Matrix all(width * std::ssize(part.rows), group.sampling.bins());
    for (const auto &[name, runs] : arrays) {
      for (int64_t at = 0; int64_t row : part.rows) {
        const Matrix &own = runs[group.members[row]];
        for (Eigen::Index bin = 0; bin < all.cols(); ++bin)
          all.col(bin).segment(width * at, width) = own.col(std::min(bin, own.cols() - 1));
        ++at;
      }
      part.sites.write(name, {all.data(), static_cast<size_t>(all.size())});
    }
  }
}

} // namespace cassmc::runtime::newton
