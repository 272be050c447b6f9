#include "runtime/recording/fit/Checkpoint.h"

#include "runtime/base/Checksum.h"
#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/recording/fit/Conform.h"
#include "runtime/recording/fit/Differences.h"
#include "runtime/recording/fit/FitFile.h"

#include <filesystem>

namespace cassmc::runtime {
namespace {

/// The keys of a provenance, and how messages name them.
constexpr std::pair<const char *, const char *> provenanceKeys[] = {
    {"shape", "the data's shape"},
    {"values", "the checksum of the data's values"},
    {"bin_width", "the bin width"},
    {"times", "the checksum of the times of the bins"},
    {"known", "the checksum of the starting values from --init, --positions and --labels, and of "
              "any --input and --conditions"},
    {"seed", "--seed"}};

/// HDF5 does not notice a changed byte in an array.
int64_t checksumOf(const Checkpoint &checkpoint) {
  const History &history = checkpoint.history;
  uint64_t sum = checksum(std::array{static_cast<double>(history.bestEpoch)});
  sum = checksum(history.validationLoss, checksum(history.trainingLoss, sum));
  for (const auto &[name, values] : checkpoint.wholeState())
    sum = checksum(values, sum);
  return static_cast<int64_t>(sum);
}

History historyIn(const Hdf5Reader &reader) {
  auto integer = [&](const char *name) {
    return reader.integerAttribute("history", name).value_or(0);
  };
  History history;
  history.trainingLoss = reader.read("history/loss").values;
  if (reader.hasArray("history/validation_loss"))
    history.validationLoss = reader.read("history/validation_loss").values;
  history.bestEpoch = integer("best_epoch");
  history.converged = integer("converged") != 0;
  history.brokeDown = integer("broke_down") != 0;
  history.seed = integer("seed");
  return history;
}

void refuseAnotherFit(const Hdf5Reader &reader, const std::string &path, const Program &program,
                      const Provenance &provenance, bool keepsTraining) {
  std::vector<std::string> differences =
      trainingDifferences(reader.readText("model/settings"), program.settingsJson(), keepsTraining);
  for (auto [key, name] : provenanceKeys) {
    const std::string stored = reader.readText(fmt::format("checkpoint/provenance/{}", key));
    if (stored != provenance.at(key))
      differences.push_back(
          fmt::format("{} is {} in the fit and {} here", name, stored, provenance.at(key)));
  }
  if (!differences.empty())
    fail(Status::Data,
         "cannot resume {}, as it is another fit: {}. Repeat the command that began it, or leave "
         "out --resume to replace it",
         path, joined(differences, "; "));
}

} // namespace

std::string checksumText(uint64_t sum) { return fmt::format("{:016x}", sum); }

std::map<std::string_view, std::span<const double>> Checkpoint::wholeState() const {
  std::map<std::string_view, std::span<const double>> whole(state.begin(), state.end());
  if (settled && !state.empty())
    whole.insert(settled->begin(), settled->end());
  return whole;
}

Provenance provenanceOf(const Recording &recording, uint64_t valuesChecksum,
                        const Parameters &known, int64_t seed) {
  uint64_t knownChecksum = 0;
  for (const auto &[name, array] : known)
    knownChecksum = checksum(array.values, knownChecksum);
  const Design &design = recording.design;
  if (design.hasInputs())
    knownChecksum =
        checksum(design.drives.values, checksum(design.regressors.values, knownChecksum));
  if (!design.courses.empty())
    knownChecksum =
        checksum(std::vector<double>(design.courses.begin(), design.courses.end()), knownChecksum);
  return {{"shape", describeShape({recording.trials, recording.bins, recording.channels})},
          {"values", checksumText(valuesChecksum)},
          {"bin_width", fmt::format("{}", recording.binWidth)},
          {"times", recording.times.empty() ? "none" : checksumText(checksum(recording.times))},
          {"known", known.empty() && knownChecksum == 0 ? "none" : checksumText(knownChecksum)},
          {"seed", std::to_string(seed)}};
}

void writeCheckpoint(Hdf5Writer &writer, const Checkpoint &checkpoint,
                     const Provenance &provenance) {
  auto writeVector = [&](const std::string &name, std::span<const double> values) {
    writer.write(name, {{std::ssize(values)}, {values.begin(), values.end()}});
  };
  const History &history = checkpoint.history;
  writeVector("history/loss", history.trainingLoss);
  if (!history.validationLoss.empty())
    writeVector("history/validation_loss", history.validationLoss);
  writer.setAttribute("history", "best_epoch", history.bestEpoch);
  writer.setAttribute("history", "converged", static_cast<int64_t>(history.converged));
  writer.setAttribute("history", "broke_down", static_cast<int64_t>(history.brokeDown));
  writer.setAttribute("history", "seed", history.seed);

  for (const auto &[key, text] : provenance)
    writer.writeText("checkpoint/provenance/" + key, text);
  for (const auto &[name, values] : checkpoint.wholeState())
    writeVector(fmt::format("checkpoint/state/{}", name), values);
  writer.setAttribute("checkpoint", "checksum", checksumOf(checkpoint));
  if (checkpoint.loss)
    writer.setAttribute("checkpoint", "loss", *checkpoint.loss);
}

History readHistory(const std::string &path) {
  const Hdf5Reader reader(path);
  return reader.hasArray("history/loss") ? historyIn(reader) : History();
}

std::optional<Checkpoint> readCheckpoint(const std::string &path, const Program &program,
                                         const Provenance &provenance) {
  if (std::error_code absent; std::filesystem::file_size(path, absent) == 0 || absent)
    return std::nullopt;
  Fit fit = readFit(path, program);
  const Hdf5Reader reader(path);
  if (!reader.hasGroup("checkpoint"))
    return std::nullopt;
  std::optional<std::string> training;
  if (reader.hasArray("checkpoint/provenance/training"))
    training = reader.readText("checkpoint/provenance/training");
  // Format 1 first had sites that trials shared, which today's do not continue.
  const bool hasSharedSites =
      program.settings().logRates && sharesSites(reader.readText("model/settings"));
  if (hasSharedSites)
    training = trainingOf(reader.readText("model/settings"));
  refuseAnotherFit(reader, path, program, provenance, training.has_value());

  Checkpoint checkpoint{
      historyIn(reader), {}, reader.attribute("checkpoint", "loss"), path, training};
  if (reader.hasGroup("checkpoint/state"))
    for (const Hdf5Reader::Listing &listing : reader.list("checkpoint/state"))
      checkpoint.state[listing.name] = reader.read("checkpoint/state/" + listing.name).values;
  if (reader.integerAttribute("checkpoint", "checksum") != checksumOf(checkpoint))
    fail(Status::Data,
         "cannot resume {0}, as its /checkpoint or /history has changed since it was saved; start "
         "from its parameters with --init {0} and another output",
         path);
  if (hasSharedSites && !checkpoint.state.empty()) {
    checkpoint.state.clear();
    const int64_t channels = channelsOf(fit.parameters, program).value_or(1);
    addLackingValues(fit.parameters, {program, channels});
    checkpoint.restartsFrom = std::move(fit.parameters);
  }
  return checkpoint;
}

} // namespace cassmc::runtime
