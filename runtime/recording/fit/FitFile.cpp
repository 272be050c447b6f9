#include "runtime/recording/fit/FitFile.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/InputFile.h"
#include "runtime/recording/fit/Differences.h"
#include "runtime/recording/fit/Recipe.h"
#include "runtime/recording/fit/SessionFile.h"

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

std::optional<SetAside> readSetAside(const Hdf5Reader &reader) {
  if (!reader.hasArray("model/settings") || !reader.hasGroup("history"))
    return std::nullopt;
  const std::optional<double> share = validationShare(reader.readText("model/settings"));
  const std::optional<int64_t> seed = reader.integerAttribute("history", "seed");
  if (!share || !seed)
    return std::nullopt;
  return SetAside{*share, static_cast<uint64_t>(*seed)};
}

int64_t countSessions(const Hdf5Reader &reader) {
  int64_t count = 1;
  while (reader.hasGroup(fmt::format("sessions/{}", count)))
    ++count;
  return count;
}

void requireSession(const Hdf5Reader &reader, const std::string &path, int64_t session) {
  if (const int64_t count = countSessions(reader); session >= count)
    fail(Status::Usage,
         "{} has {}, counted from 0, and so no --session {}; 'fit DATA --add-to {}' adds one", path,
         counted(count, "session"), session, path);
}

} // namespace

Fit readFit(const std::string &path, const Program &program, int64_t session) {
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
  requireSession(reader, path, session);

  Fit fit = readSession(reader, path, program, session);
  fit.sessions = countSessions(reader);
  // Of several sessions, the history does not say which trials were set aside.
  if (fit.sessions == 1)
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
  requireSession(reader, path, request.session.value_or(0));
  const std::optional<std::string> recipe = readRecipe(reader, request.session.value_or(0));
  if (!recipe) {
    if (request.asFitted)
      fail(Status::Data,
           "{} does not say how its recording was cut, as it was made by hand or by an early "
           "release; give those flags in place of --as-fitted",
           path);
    return request;
  }
  Request followed = request;
  const std::string flags = followRecipe(followed, *recipe, path);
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

std::vector<Fit> readSessions(const std::string &path, const Program &program) {
  std::vector<Fit> all{readFit(path, program)};
  while (std::ssize(all) < all.front().sessions)
    all.push_back(readFit(path, program, std::ssize(all)));
  return all;
}

void writeFit(const std::string &path, const Program &program, std::span<const Fit> sessions,
              const Checkpoint &checkpoint, const Provenance &provenance) {
  Hdf5Writer writer(path);
  stampOutput(writer, program);
  writer.writeText("model/text", program.modelText());
  writer.writeText("model/settings", program.settingsJson());
  for (int64_t session = 0; const Fit &fit : sessions)
    writeSession(writer, program, fit, session++);
  writeCheckpoint(writer, checkpoint, provenance);
  writer.commit();
}

} // namespace cassmc::runtime
