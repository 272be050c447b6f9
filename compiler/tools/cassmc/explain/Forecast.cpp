// Time and memory depend on the machine, and on all that the runtime does around a step. So they
// are measured, on simulated data that are small enough to fit in seconds, and scaled up from
// there.

#include "compiler/Frontend/Parameters.h"
#include "compiler/tools/cassmc/Tools.h"
#include "compiler/tools/cassmc/explain/Explain.h"
#include "compiler/tools/cassmc/explain/MadeUpDesign.h"
#include "compiler/tools/cassmc/simulate/Waves.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"

#include <nlohmann/json.hpp>

#include <filesystem>
#include <set>

namespace cassmc::driver {
namespace {

using Size = std::array<int64_t, 3>;
using runtime::counted;

double rowsOf(Size size) { return static_cast<double>(size[0]) * static_cast<double>(size[1]); }
double entriesOf(Size size) { return rowsOf(size) * static_cast<double>(size[2]); }

/// Trials go first, since a model's work in each bin is shared among them.
Size withFewerRows(Size size) {
  constexpr int64_t fewestTrials = 8;
  (size[0] >= 2 * fewestTrials || size[0] > size[1] ? size[0] : size[1]) /= 2;
  return {std::max<int64_t>(size[0], 1), std::max<int64_t>(size[1], 1), size[2]};
}

std::string describeSeconds(double seconds) {
  for (auto [unit, name] :
       {std::pair{86400.0, "days"}, {3600.0, "hours"}, {60.0, "minutes"}, {0.5, "s"}})
    if (seconds >= 2 * unit)
      return fmt::format("{:.{}f} {}", seconds / std::max(unit, 1.0),
                         seconds < 10 * std::max(unit, 1.0) ? 1 : 0, name);
  return fmt::format("{:.{}f} ms", 1e3 * seconds, seconds < 0.01 ? 2 : 0);
}

class Forecaster {
public:
  Forecaster(const frontend::Model &model, std::string executable, const Cost &step)
      : model(model), executable(std::move(executable)), step(step) {}

  std::string describe(Size size) {
    constexpr double mostEntries = 1.6e7, mostWork = 1e10;
    const Size pilot = choosePilot(size, mostEntries, mostWork);
    runtime::note("Fitting simulated data of {}, to measure that.",
                  pilot == size ? "this size" : "a smaller size");
    const nlohmann::json whole = fit(pilot);
    const double growth = work(size) / work(pilot);
    const double stepSeconds =
        run({"loss", "--fit", scratch.path("fit.h5"), "--repeat", "3"}).at("seconds");
    return fmt::format(
        "For {} of {} and {}\n  A fit takes about {} and {} of memory on this machine, and a step "
        "about {}.\n"
        "  That is {} simulated data{}, in {}. Other data may need more or fewer.\n",
        counted(size[0], "trial"), counted(size[1], "bin"), counted(size[2], "channel"),
        describeSeconds(growth * whole.at("seconds").get<double>()),
        runtime::describeBytes(pilot == size ? whole.at("peak_bytes").get<double>()
                                             : peakBytes(size)),
        describeSeconds(growth * stepSeconds), pilot == size ? "measured on" : "scaled up from",
        pilot == size ? "" : fmt::format(" of {} by {} by {}", pilot[0], pilot[1], pilot[2]),
        counted(whole.at("epochs"), "epoch"));
  }

private:
  /// In flop. Reading an entry and a kernel's value cost about as much as this many.
  double work(Size size) const {
    constexpr double ofAnEntry = 30, ofAKernelValue = 40;
    const auto [trials, bins, channels] = size;
    Polynomial::Sizes sizes{};
    sizes.fill(1);
    sizes[CASSMC_TRIALS] = static_cast<double>(trials);
    sizes[CASSMC_BINS] = static_cast<double>(bins);
    sizes[CASSMC_CHANNELS] = sizes[CASSMC_ALL_CHANNELS] = static_cast<double>(channels);
    sizes[CASSMC_PATCHES] =
        std::ceil(sizes[CASSMC_CHANNELS] / static_cast<double>(model.actions.local.value_or(1)));
    return step.flops.at(sizes) + ofAKernelValue * step.kernelValues.at(sizes) +
           ofAnEntry * entriesOf(size);
  }

  /// Rows and channels shrink in turn, so that each part of the work keeps its share.
  Size choosePilot(Size size, double mostEntries, double mostWork) const {
    constexpr double fewestRows = 256;
    constexpr int64_t fewestChannels = 200;
    const bool listsChannels =
        std::ranges::any_of(parametersOf(model), [](const frontend::Parameter &parameter) {
          return !parameter.extents.empty() && parameter.extents.front() < 0 &&
                 std::ssize(parameter.knowledge) >
                     (parameter.extents.size() > 1 ? parameter.extents[1] : 1);
        });
    for (bool cutsRows = true; entriesOf(size) > mostEntries || work(size) > mostWork;
         cutsRows = !cutsRows) {
      const bool hasRows = rowsOf(size) >= 2 * fewestRows,
                 hasChannels = size[2] >= 2 * fewestChannels && !listsChannels;
      if (!hasRows && !hasChannels)
        break;
      size = hasRows && (cutsRows || !hasChannels) ? withFewerRows(size)
                                                   : Size{size[0], size[1], size[2] / 2};
    }
    return size;
  }

  /// The runtime's buffers grow with the data up to their limits, so the slopes are taken beyond
  /// those, from a few epochs. Memory is linear in the rows, and in the channels unless the model
  /// has arrays of those squared.
  double peakBytes(Size size) {
    constexpr double mostEntries = 1.4e8, mostWork = 1e11;
    const Size pilot = choosePilot(size, mostEntries, mostWork);
    auto bytesAt = [&](Size shape) {
      return fit(shape, {"--epochs", "3"}).at("peak_bytes").get<double>();
    };
    const double ofPilot = bytesAt(pilot), moreRows = rowsOf(size) / rowsOf(pilot) - 1,
                 moreChannels = static_cast<double>(size[2]) / static_cast<double>(pilot[2]) - 1;
    // What is added when either doubles. The start's peak may hide training's copy of the data.
    const double copy = sizeof(float) * entriesOf(pilot);
    double forRows = 0, forChannels = 0, forSquares = 0;
    if (moreRows > 0)
      forRows = std::max(2 * (ofPilot - bytesAt(withFewerRows(pilot))), copy);
    if (moreChannels > 0) {
      const double ofHalf = bytesAt({pilot[0], pilot[1], pilot[2] / 2});
      if (model.spansChannels()) {
        const double ofQuarter = bytesAt({pilot[0], pilot[1], pilot[2] / 4});
        forSquares = std::max(8 * (ofPilot - 3 * ofHalf + 2 * ofQuarter) / 3, 0.0);
      }
      forChannels = std::max(2 * (ofPilot - ofHalf) - 1.5 * forSquares, copy);
    }
    return ofPilot + moreRows * forRows + moreChannels * forChannels +
           moreRows * moreChannels * std::min(forRows, forChannels) +
           moreChannels * (moreChannels + 2) * forSquares;
  }

  nlohmann::json fit(Size size, std::vector<std::string> command = {}) {
    simulate::WaveOptions waves{.extents = size};
    command.insert(command.begin(), {"fit", "-o", scratch.path("fit.h5")});
    std::set<frontend::Positions> kinds;
    for (const frontend::Component &component : model.components)
      if (component.hasPositions()) {
        kinds.insert(component.space.positions.value);
        waves.dimensions = std::min(waves.dimensions, component.space.dimensions);
      }
    if (kinds.contains(frontend::Positions::Given))
      command.insert(command.end(), {"--positions", data + ":positions"});
    if (kinds.contains(frontend::Positions::Labels) && model.areas.empty())
      command.insert(command.end(), {"--labels", data + ":labels"});
    std::filesystem::remove(data);
    simulate::writeWaves(waves, data);
    std::filesystem::remove(design);
    designFlags = makeUpDesign(model, size, design);
    return run(command);
  }

  nlohmann::json run(std::vector<std::string> command) const {
    command.insert(command.begin(), executable);
    command.insert(command.end(),
                   {data + ":train/spikes", "--layout", "trial,time,channel", "--json", "--quiet"});
    command.insert(command.end(), designFlags.begin(), designFlags.end());
    const Outcome outcome = runTool(command);
    const size_t summary = outcome.output.rfind('{');
    if (!outcome.succeeded() || summary == std::string::npos)
      runtime::fail(runtime::Status::Usage,
                    "--size: {} could not be fitted to simulated data of that shape; try another. "
                    "It said: {}",
                    model.path, runtime::trimmed(outcome.output));
    return nlohmann::json::parse(outcome.output.substr(summary));
  }

  const frontend::Model &model;
  std::string executable;
  const Cost &step;
  Scratch scratch;
  std::string data = scratch.path("simulated.h5"), design = scratch.path("design.h5");
  std::vector<std::string> designFlags; ///< Of the last fit.
};

} // namespace

std::string forecast(const frontend::Model &model, const std::string &executable, const Cost &step,
                     Size size) {
  return Forecaster(model, executable, step).describe(size);
}

} // namespace cassmc::driver
