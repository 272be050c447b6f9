#include "runtime/recording/fit/SessionFile.h"

#include "runtime/base/Error.h"
#include "runtime/recording/fit/Checked.h"
#include "runtime/recording/fit/StoredWeights.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

struct EvidenceArray {
  const char *name;
  Array Evidence::*array;
  bool isSigned, isOptional;
};

constexpr EvidenceArray evidenceArrays[] = {
    {"evidence/information", &Evidence::information, false, false},
    {"evidence/centre", &Evidence::centre, true, false},
    {"evidence/axes", &Evidence::axes, true, false},
    {"evidence/variances", &Evidence::variances, false, false},
    {"evidence/own_centres", &Evidence::ownCentres, true, true},
    {"evidence/own_errors", &Evidence::ownErrors, true, true},
    {"evidence/regressor_axes", &Evidence::regressorAxes, true, true},
    {"evidence/regressor_errors", &Evidence::regressorErrors, false, true}};

constexpr const char *inputKinds[] = {"auto", "signal", "value", "category", "events"};

bool hasMatchingShapes(const Evidence &evidence, int64_t regressors) {
  const int64_t channels = std::ssize(evidence.information.values);
  const int64_t rank = std::ssize(evidence.variances.values);
  auto areAbsentOr = [](const Array &one, const Shape &shape, const Array &other,
                        const Shape &otherShape) {
    return (one.values.empty() && other.values.empty()) ||
           (one.shape == shape && other.shape == otherShape);
  };
  return evidence.centre.shape == Shape{channels} && evidence.axes.shape == Shape{channels, rank} &&
         areAbsentOr(evidence.ownCentres, {channels, rank}, evidence.ownErrors,
                     {channels, rank, rank}) &&
         areAbsentOr(evidence.regressorAxes, {regressors, regressors}, evidence.regressorErrors,
                     {channels, regressors});
}

std::string groupOf(int64_t session) {
  return session == 0 ? "" : fmt::format("sessions/{}/", session);
}

/// Whether each session has a stored parameter of this name for itself.
bool isOfEachSession(const std::string &name, const Program &program) {
  for (const InputSettings &input : program.settings().inputs)
    if (name.starts_with(input.name + '/'))
      return input.drivesChannels();
  return std::ranges::any_of(ParameterLayout(program, 1).slots, [&](const Slot &slot) {
    return slot.name == name && slot.perChannel();
  });
}

class SessionReader {
public:
  SessionReader(const Hdf5Reader &reader, const std::string &path, const Program &program,
                int64_t session)
      : reader(reader), path(path), program(program), group(groupOf(session)) {}

  Fit read() const {
    Fit fit;
    const Parameters stored = readArrays("parameters");
    fit.standardErrors = readArrays("standard_errors");
    for (const auto &[name, errors] : fit.standardErrors)
      if (!stored.contains(name) || stored.at(name).shape != errors.shape)
        fail(
            Status::Data,
            "{} is damaged: /standard_errors/{} does not match /parameters; delete that group, and "
            "let 'fit --resume --errors' find it again",
            path, name);
    for (const InputSettings &input : program.settings().inputs)
      fit.codings.push_back(readCoding(input));
    fit.parameters = workingForm(stored, fit.codings, program, path);
    fit.conditions = readTexts("data/conditions");
    readDataFacts(fit);
    fit.trainedOn = readTrainingData();
    fit.evidence = readEvidence(ParameterLayout(program, 1, fit.parameters).widths.regressors);
    return fit;
  }

private:
  /// Those of the root that sessions share, and the session's own.
  Parameters readArrays(const std::string &kind) const {
    Parameters arrays;
    for (const std::string &place : {std::string(), group}) {
      const bool isOwn = place == group;
      for (const auto &[name, shape] : reader.hasGroup(place + kind)
                                           ? reader.list(place + kind)
                                           : std::vector<Hdf5Reader::Listing>())
        if (isOwn || !isOfEachSession(name, program))
          arrays[name] = readChecked(reader, path, fmt::format("{}{}/{}", place, kind, name));
      if (isOwn)
        break;
    }
    return arrays;
  }

  std::vector<std::string> readTexts(const std::string &name) const {
    if (!reader.hasArray(name))
      return {};
    std::optional<std::vector<std::string>> texts = reader.readTexts(name);
    if (!texts)
      fail(Status::Data, "{} is damaged: /{} does not hold strings", path, name);
    return std::move(*texts);
  }

  InputCoding readCoding(const InputSettings &input) const {
    const std::string place = "data/inputs/" + input.name;
    InputCoding coding{input, {}, {}, readTexts(place + "/categories")};
    if (!reader.hasGroup(place))
      return coding;
    coding.means = readChecked(reader, path, place + "/means").values;
    coding.scales = readChecked(reader, path, place + "/scales").values;
    const auto *kind = std::ranges::find(inputKinds, reader.readText(place + "/kind"));
    auto isFinite = [](double value) { return std::isfinite(value); };
    if (kind == std::end(inputKinds) || coding.means.size() != coding.scales.size() ||
        !std::ranges::all_of(coding.means, isFinite) ||
        !std::ranges::all_of(coding.scales, isFinite))
      fail(Status::Data, "{} is damaged: /{} is not as a fit writes it; delete that group", path,
           place);
    coding.input.kind = static_cast<InputSettings::Kind>(kind - inputKinds);
    return coding;
  }

  std::optional<double> readPositive(const std::string &name) const {
    if (!reader.hasArray(group + name))
      return std::nullopt;
    const double value = reader.readNumber(group + name);
    if (!std::isfinite(value) || value <= 0)
      fail(Status::Data, "{} is damaged: /{}{} is {}", path, group, name, value);
    return value;
  }

  void readDataFacts(Fit &fit) const {
    fit.binWidth = readPositive("data/bin_width");
    const double factor = readPositive("data/rebin").value_or(1);
    if (factor != std::floor(factor) || factor > INT32_MAX)
      fail(Status::Data, "{} is damaged: /{}data/rebin is {}", path, group, factor);
    fit.rebinning = {static_cast<int64_t>(factor), readPositive("data/source_bin_width")};
    if (reader.hasArray(group + "data/counts"))
      fit.counts = reader.readNumber(group + "data/counts") != 0;
    if (const std::string name = group + "data/unobserved_channels"; reader.hasArray(name))
      for (double channel : reader.read(name).values) {
        if (std::isnan(channel) || channel < 0 || channel >= 0x1p53)
          fail(Status::Data, "{} is damaged: /{} holds {}", path, name, channel);
        fit.unobservedChannels.push_back(static_cast<int64_t>(channel));
      }
    fit.channelIds = readTexts(group + "data/channel_ids");
  }

  TrainingData readTrainingData() const {
    TrainingData known;
    known.bins = readPositive("data/training_bins");
    if (!reader.hasGroup("sessions") && reader.hasArray("checkpoint/provenance/values"))
      known.checksum = reader.readText("checkpoint/provenance/values");
    const std::string name = group + "data/fingerprints";
    if (!reader.hasArray(name))
      return known;
    const std::vector<double> hashes = readChecked(reader, path, name).values;
    if (!std::ranges::all_of(hashes, [](double hash) { return hash >= 0 && hash < 0x1p53; }) ||
        !std::ranges::is_sorted(hashes))
      fail(Status::Data, "{} is damaged: /{} is not as a fit writes it; delete that array", path,
           name);
    known.fingerprints.emplace(hashes.begin(), hashes.end());
    return known;
  }

  std::optional<Evidence> readEvidence(int64_t regressors) const {
    if (!reader.hasGroup(group + "evidence"))
      return std::nullopt;
    Evidence evidence;
    auto read = [&](const EvidenceArray &stored) {
      if (!reader.hasArray(group + stored.name))
        return stored.isOptional;
      evidence.*stored.array = readChecked(reader, path, group + stored.name);
      return std::ranges::all_of((evidence.*stored.array).values, [&](double value) {
        return std::isfinite(value) && (stored.isSigned || value >= 0);
      });
    };
    if (!std::ranges::all_of(evidenceArrays, read) || !hasMatchingShapes(evidence, regressors))
      fail(Status::Data,
           "{} is damaged: /{}evidence is not as a fit writes it; fit again, or delete that group "
           "to "
           "leave the parameters' error out of the intervals",
           path, group);
    return evidence;
  }

  const Hdf5Reader &reader;
  const std::string &path;
  const Program &program;
  std::string group;
};

Array vectorOf(const std::vector<int64_t> &numbers) {
  return {{std::ssize(numbers)}, std::vector<double>(numbers.begin(), numbers.end())};
}

/// What all sessions share of the data.
void writeDesign(Hdf5Writer &writer, const Fit &fit) {
  if (!fit.conditions.empty())
    writer.writeTexts("data/conditions", fit.conditions);
  for (const InputCoding &coding : fit.codings) {
    const std::string place = "data/inputs/" + coding.input.name;
    writer.writeText(place + "/kind", inputKinds[static_cast<int>(coding.input.kind)]);
    writeChecked(writer, place + "/means", {{coding.columns()}, coding.means});
    writeChecked(writer, place + "/scales", {{coding.columns()}, coding.scales});
    if (!coding.categories.empty())
      writer.writeTexts(place + "/categories", coding.categories);
  }
}

void writeDataFacts(Hdf5Writer &writer, const std::string &data, const Fit &fit) {
  using Type = Hdf5Writer::Type;
  if (fit.binWidth)
    writer.write(data + "bin_width", Array::filled({}, *fit.binWidth));
  if (const auto &[factor, statedWidth] = fit.rebinning; factor > 1) {
    writer.write(data + "rebin", Array::filled({}, static_cast<double>(factor)), Type::Int64);
    if (statedWidth)
      writer.write(data + "source_bin_width", Array::filled({}, *statedWidth));
  }
  if (fit.counts)
    writer.write(data + "counts", Array::filled({}, *fit.counts), Type::Int32);
  writer.write(data + "unobserved_channels", vectorOf(fit.unobservedChannels), Type::Int64);
  if (!fit.channelIds.empty())
    writer.writeTexts(data + "channel_ids", fit.channelIds);
  if (fit.recipe)
    writer.writeText(data + "recipe", *fit.recipe);
  if (fit.trainedOn.bins)
    writer.write(data + "training_bins", Array::filled({}, *fit.trainedOn.bins), Type::Int64);
  if (fit.trainedOn.fingerprints)
    writeChecked(writer, data + "fingerprints", vectorOf(*fit.trainedOn.fingerprints));
}

} // namespace

std::optional<std::string> readRecipe(const Hdf5Reader &reader, int64_t session) {
  const std::string name = groupOf(session) + "data/recipe";
  return reader.hasArray(name) ? std::optional(reader.readText(name)) : std::nullopt;
}

Fit readSession(const Hdf5Reader &reader, const std::string &path, const Program &program,
                int64_t session) {
  Fit fit = SessionReader(reader, path, program, session).read();
  fit.recipe = readRecipe(reader, session);
  return fit;
}

void writeSession(Hdf5Writer &writer, const Program &program, const Fit &fit, int64_t session) {
  const std::string group = groupOf(session);
  const ParameterLayout layout(program, 1);
  auto writeAll = [&](const char *kind, const Parameters &arrays) {
    for (const auto &[name, array] : arrays) {
      const auto slot = std::ranges::find(layout.slots, name, &Slot::name);
      if (session == 0 || isOfEachSession(name, program))
        writeChecked(writer, fmt::format("{}{}/{}", group, kind, name), array,
                     slot == layout.slots.end() || slot->isReal ? Hdf5Writer::Type::Float64
                                                                : Hdf5Writer::Type::Int32);
    }
  };
  writeAll("parameters", storedForm(fit.parameters, fit.codings, program));
  writeAll("standard_errors", fit.standardErrors);
  if (session == 0)
    writeDesign(writer, fit);
  writeDataFacts(writer, group + "data/", fit);
  if (fit.evidence)
    for (const EvidenceArray &stored : evidenceArrays)
      if (const Array &array = (*fit.evidence).*stored.array; !array.values.empty())
        writeChecked(writer, group + stored.name, array);
}

} // namespace cassmc::runtime
