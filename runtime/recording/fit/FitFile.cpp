#include "runtime/recording/fit/FitFile.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/InputFile.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/recording/fit/Differences.h"

#include "runtime/base/Checksum.h"
#include "runtime/base/Log.h"
#include "runtime/recording/fit/Recipe.h"
#include <algorithm>
#include <bit>
#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr int64_t formatVersion = 1;

void checkVersion(const Hdf5Reader &reader, const std::string &path) {
  double version = reader.attribute("/", "format_version").value_or(formatVersion);
  if (version != formatVersion)
    fail(Status::Data,
         "{} has format_version {}, and this release reads version {}; compile the model with a "
         "newer cassmc",
         path, version, formatVersion);
}

void checkModel(const Hdf5Reader &reader, const std::string &path, const Program &program) {
  if (!reader.hasArray("model/settings"))
    return;
  auto differences = modelDifferences(reader.readText("model/settings"), program.settingsJson());
  if (!differences)
    fail(Status::Data, "{} is damaged: /model/settings is not a JSON object", path);
  if (!differences->empty())
    fail(Status::Data,
         "{} is a fit of another model: {}. Fit this model, or compile the one in the file's "
         "/model/text",
         path, joined(*differences, "; "));
}

std::optional<double> readPositive(const Hdf5Reader &reader, const std::string &path,
                                   const std::string &name) {
  if (!reader.hasArray(name))
    return std::nullopt;
  const double value = reader.readNumber(name);
  if (!std::isfinite(value) || value <= 0)
    fail(Status::Data, "{} is damaged: /{} is {}", path, name, value);
  return value;
}

Rebinning readRebinning(const Hdf5Reader &reader, const std::string &path) {
  const double factor = readPositive(reader, path, "data/rebin").value_or(1);
  if (factor != std::floor(factor) || factor > INT32_MAX)
    fail(Status::Data, "{} is damaged: /data/rebin is {}", path, factor);
  return {static_cast<int64_t>(factor), readPositive(reader, path, "data/source_bin_width")};
}

void readDataFacts(const Hdf5Reader &reader, const std::string &path, Fit &fit) {
  fit.binWidth = readPositive(reader, path, "data/bin_width");
  fit.rebinning = readRebinning(reader, path);
  if (reader.hasArray("data/recipe"))
    fit.recipe = reader.readText("data/recipe");
  if (reader.hasArray("data/counts"))
    fit.counts = reader.readNumber("data/counts") != 0;
  if (reader.hasArray("data/unobserved_channels"))
    for (double channel : reader.read("data/unobserved_channels").values) {
      if (std::isnan(channel) || channel < 0 || channel >= 0x1p53)
        fail(Status::Data, "{} is damaged: /data/unobserved_channels holds {}", path, channel);
      fit.unobservedChannels.push_back(static_cast<int64_t>(channel));
    }
  if (reader.hasArray("data/channel_ids")) {
    std::optional<std::vector<std::string>> ids = reader.readTexts("data/channel_ids");
    if (!ids)
      fail(Status::Data, "{} is damaged: /data/channel_ids does not hold strings", path);
    fit.channelIds = std::move(*ids);
  }
}

void writeChecked(Hdf5Writer &writer, const std::string &name, const Array &array,
                  Hdf5Writer::Type type = Hdf5Writer::Type::Float64) {
  writer.write(name, array, type);
  writer.setAttribute(name, "checksum", std::bit_cast<int64_t>(checksum(array.values)));
}

/// The entry that one flipped bit in its stored form would explain an `excess` of the checksum by.
std::optional<int64_t> findFlippedEntry(const Array &array, bool isInteger, uint64_t excess) {
  for (int64_t at = 0; at < std::ssize(array.values); ++at) {
    const double value = array.values[at];
    const uint64_t wanted = checksumOfPart({&value, 1}, at) - excess;
    for (unsigned bit = 0; bit < (isInteger ? 32 : 64); ++bit) {
      const double other =
          isInteger ? static_cast<int32_t>(static_cast<uint32_t>(std::llround(value)) ^ 1U << bit)
                    : std::bit_cast<double>(std::bit_cast<uint64_t>(value) ^ uint64_t{1} << bit);
      if (checksumOfPart({&other, 1}, at) == wanted)
        return at;
    }
  }
  return std::nullopt;
}

/// People edit fits, which changes more than a bit.
Array readChecked(const Hdf5Reader &reader, const std::string &path, const std::string &name) {
  Array array = reader.read(name);
  const std::optional<int64_t> stored = reader.integerAttribute(name, "checksum");
  const uint64_t excess = stored ? checksum(array.values) - std::bit_cast<uint64_t>(*stored) : 0;
  if (excess == 0)
    return array;
  if (const std::optional<int64_t> entry =
          findFlippedEntry(array, reader.readIntegers(name).has_value(), excess))
    fail(Status::Data,
         "{} is damaged: by its checksum, a bit of entry {} of /{} has flipped; use another copy, "
         "or if you "
         "changed it yourself, delete that array's attribute 'checksum'",
         path, *entry, name);
  warn("{}: /{} does not match its checksum, so it has changed since the fit; unless you edited "
       "it, the file "
       "is damaged, so use another copy",
       path, name);
  return array;
}

TrainingData readTrainingData(const Hdf5Reader &reader, const std::string &path) {
  TrainingData known;
  known.bins = readPositive(reader, path, "data/training_bins");
  if (reader.hasArray("checkpoint/provenance/values"))
    known.checksum = reader.readText("checkpoint/provenance/values");
  if (!reader.hasArray("data/fingerprints"))
    return known;
  const std::vector<double> hashes = readChecked(reader, path, "data/fingerprints").values;
  if (!std::ranges::all_of(hashes, [](double hash) { return hash >= 0 && hash < 0x1p53; }) ||
      !std::ranges::is_sorted(hashes))
    fail(Status::Data,
         "{} is damaged: /data/fingerprints is not as a fit writes it; delete that array", path);
  known.fingerprints.emplace(hashes.begin(), hashes.end());
  return known;
}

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
    {"evidence/own_errors", &Evidence::ownErrors, true, true}};

bool hasMatchingShapes(const Evidence &evidence) {
  const int64_t channels = std::ssize(evidence.information.values);
  const int64_t rank = std::ssize(evidence.variances.values);
  const bool lacksOwn = evidence.ownCentres.values.empty() && evidence.ownErrors.values.empty();
  return evidence.centre.shape == Shape{channels} && evidence.axes.shape == Shape{channels, rank} &&
         (lacksOwn || (evidence.ownCentres.shape == Shape{channels, rank} &&
                       evidence.ownErrors.shape == Shape{channels, rank, rank}));
}

std::optional<Evidence> readEvidence(const Hdf5Reader &reader, const std::string &path) {
  if (!reader.hasGroup("evidence"))
    return std::nullopt;
  Evidence evidence;
  auto read = [&](const EvidenceArray &stored) {
    if (!reader.hasArray(stored.name))
      return stored.isOptional;
    evidence.*stored.array = readChecked(reader, path, stored.name);
    return std::ranges::all_of((evidence.*stored.array).values, [&](double value) {
      return std::isfinite(value) && (stored.isSigned || value >= 0);
    });
  };
  if (!std::ranges::all_of(evidenceArrays, read) || !hasMatchingShapes(evidence))
    fail(Status::Data,
         "{} is damaged: /evidence is not as a fit writes it; fit again, or delete that group to "
         "leave the parameters' error out of the intervals",
         path);
  return evidence;
}

Parameters readStandardErrors(const Hdf5Reader &reader, const std::string &path,
                              const Parameters &values) {
  Parameters errors;
  if (!reader.hasGroup("standard_errors"))
    return errors;
  for (const auto &[name, shape] : reader.list("standard_errors")) {
    if (!values.contains(name) || values.at(name).shape != shape)
      fail(Status::Data,
           "{} is damaged: /standard_errors/{} does not match /parameters; delete that group, and "
           "let 'fit --resume --errors' find it again",
           path, name);
    errors[name] = readChecked(reader, path, "standard_errors/" + name);
  }
  return errors;
}

std::optional<SetAside> readSetAside(const Hdf5Reader &reader) {
  if (!reader.hasArray("model/settings") || !reader.hasGroup("history"))
    return std::nullopt;
  const std::optional<double> share = validationShare(reader.readText("model/settings"));
  const std::optional<int64_t> seed = reader.integerAttribute("history", "seed");
  if (!share || !seed)
    return std::nullopt;
  return SetAside{*share, static_cast<uint64_t>(*seed)};
}

Array vectorOf(const std::vector<int64_t> &numbers) {
  return {{std::ssize(numbers)}, std::vector<double>(numbers.begin(), numbers.end())};
}

} // namespace

Fit readFit(const std::string &path, const Program &program) {
  openInput(path); // For its messages.
  if (!isHdf5(path))
    fail(Status::Data, "{} is not a fit; give the HDF5 file that the fit command wrote", path);
  Hdf5Reader reader(path);
  checkVersion(reader, path);
  if (!reader.hasGroup("parameters"))
    fail(Status::Data,
         "{} is not a fit, as it has no /parameters; give the file that the fit command wrote",
         path);
  checkModel(reader, path, program);

  Fit fit;
  for (const Hdf5Reader::Listing &listing : reader.list("parameters"))
    fit.parameters[listing.name] = readChecked(reader, path, "parameters/" + listing.name);
  fit.standardErrors = readStandardErrors(reader, path, fit.parameters);
  readDataFacts(reader, path, fit);
  fit.trainedOn = readTrainingData(reader, path);
  fit.evidence = readEvidence(reader, path);
  fit.setAside = readSetAside(reader);
  return fit;
}

Request withFittedFlags(Request request) {
  if (request.asFitted && !request.fit)
    fail(Status::Usage, "--as-fitted repeats the flags of a fit; name one with --init");
  if (!request.fit || request.data.empty())
    return request;
  const std::string path = *request.fit;
  openInput(path); // For its messages.
  if (!isHdf5(path))
    return request;
  const Hdf5Reader reader(path);
  if (!reader.hasArray("data/recipe")) {
    if (request.asFitted)
      fail(Status::Data,
           "{} does not say how its recording was cut, as it was made by hand or by an early "
           "release; give those flags in place of --as-fitted",
           path);
    return request;
  }
  Request followed = request;
  const std::string flags = followRecipe(followed, reader.readText("data/recipe"), path);
  if (!flags.empty() && request.asFitted)
    note("As in the fit: {}.", flags);
  else if (!flags.empty())
    note("The fit's recording was read with {}; --as-fitted repeats that.", flags);
  return request.asFitted ? followed : request;
}

void stampOutput(Hdf5Writer &writer, const Program &program) {
  writer.setAttribute("/", "format_version", formatVersion);
  writer.setAttribute("/", "cassmc_version", program.settings().compiler.version);
}

void writeFit(const std::string &path, const Program &program, const Fit &fit,
              const Checkpoint &checkpoint, const Provenance &provenance) {
  using Type = Hdf5Writer::Type;
  Hdf5Writer writer(path);
  stampOutput(writer, program);
  writer.writeText("model/text", program.modelText());
  writer.writeText("model/settings", program.settingsJson());
  for (const Slot &slot : ParameterLayout(program, 1).slots)
    writeChecked(writer, "parameters/" + slot.name, fit.parameters.at(slot.name),
                 slot.isReal ? Type::Float64 : Type::Int32);
  for (const auto &[name, errors] : fit.standardErrors)
    writeChecked(writer, "standard_errors/" + name, errors);

  if (fit.binWidth)
    writer.write("data/bin_width", Array::filled({}, *fit.binWidth));
  if (const auto &[factor, statedWidth] = fit.rebinning; factor > 1) {
    writer.write("data/rebin", Array::filled({}, static_cast<double>(factor)), Type::Int64);
    if (statedWidth)
      writer.write("data/source_bin_width", Array::filled({}, *statedWidth));
  }
  if (fit.counts)
    writer.write("data/counts", Array::filled({}, *fit.counts), Type::Int32);
  writer.write("data/unobserved_channels", vectorOf(fit.unobservedChannels), Type::Int64);
  if (!fit.channelIds.empty())
    writer.writeTexts("data/channel_ids", fit.channelIds);

  if (fit.recipe)
    writer.writeText("data/recipe", *fit.recipe);
  if (fit.trainedOn.bins)
    writer.write("data/training_bins", Array::filled({}, *fit.trainedOn.bins), Type::Int64);
  if (fit.trainedOn.fingerprints)
    writeChecked(writer, "data/fingerprints", vectorOf(*fit.trainedOn.fingerprints));
  if (fit.evidence)
    for (const EvidenceArray &stored : evidenceArrays)
      if (const Array &array = (*fit.evidence).*stored.array; !array.values.empty())
        writeChecked(writer, stored.name, array);

  writeCheckpoint(writer, checkpoint, provenance);
  writer.commit();
}

} // namespace cassmc::runtime
