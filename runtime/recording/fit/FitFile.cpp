#include "runtime/recording/fit/FitFile.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/InputFile.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/recording/fit/Differences.h"

#include <algorithm>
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
    evidence.*stored.array = reader.read(stored.name);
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
    fit.parameters[listing.name] = reader.read("parameters/" + listing.name);
  readDataFacts(reader, path, fit);
  fit.evidence = readEvidence(reader, path);
  fit.setAside = readSetAside(reader);
  return fit;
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
    writer.write("parameters/" + slot.name, fit.parameters.at(slot.name),
                 slot.isReal ? Type::Float64 : Type::Int32);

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

  if (fit.evidence)
    for (const EvidenceArray &stored : evidenceArrays)
      if (const Array &array = (*fit.evidence).*stored.array; !array.values.empty())
        writer.write(stored.name, array);

  writeCheckpoint(writer, checkpoint, provenance);
  writer.commit();
}

} // namespace cassmc::runtime
