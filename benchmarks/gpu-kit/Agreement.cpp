// Runs each shipped model's commands on the GPU, and compares what they write with the CPU's.

#include "benchmarks/gpu-kit/Parts.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"

#include <fmt/core.h>

#include <cmath>

namespace cassmc::kit {
namespace {

enum Kind { Loss, Gradient, Estimates, Curve };
/// Those of the conformance suite in mixed precision. A fit's curve gathers its steps' errors.
constexpr std::array tolerances{1e-5, 1e-3, 1e-4, 1e-4};

struct Job {
  Kind kind;
  Words command;
};

Path recordingIn(const Path &folder, bool gaps) { return folder / (gaps ? "gaps.h5" : "whole.h5"); }

std::vector<Job> jobsIn(const Path &folder, const std::string &model) {
  std::vector<Job> jobs;
  for (bool gaps : {false, true}) {
    const Words fitted{dataIn(recordingIn(folder, gaps)), "--fit", folder / "fit.h5"};
    const Words predict = Words{"predict"} + fitted;
    jobs.push_back({Gradient, Words{"loss"} + fitted});
    jobs.push_back({Estimates, predict + Words{"--samples", "2", "--forecast", "2"}});
    if (model != "spikes" && model != "trials") // Counts have no filter.
      jobs.push_back({Estimates, predict + Words{"--filter"}});
    if (!gaps)
      jobs.push_back({Estimates, predict + Words{"--hold-out", "1::4"}});
  }
  jobs.push_back({Curve, fitCommand(recordingIn(folder, false), model) + Words{"--epochs", "3"}});
  return jobs;
}

void prepare(const Kit &kit, const Path &folder, const std::string &model, Extents extents) {
  std::filesystem::create_directories(folder);
  for (bool gaps : {false, true})
    simulate(recordingIn(folder, gaps), model, extents, gaps);
  kit.run(model, "cpu", jobsIn(folder, model).back().command + Words{"-o", folder / "fit.h5"});
}

using Arrays = std::map<std::string, std::vector<double>>;

Arrays readArrays(const Path &file, Kind kind) {
  const std::scoped_lock lock(hdf5Mutex());
  const runtime::Hdf5Reader reader(file);
  Arrays arrays;
  for (const auto &[name, shape] : reader.list()) {
    // The latents' axes are free to turn where their variances tie.
    const bool isLatent = name.find("latent", name.rfind('/') + 1) != std::string::npos;
    if (kind == Curve ? name == "history/loss" : !isLatent && reader.isNumeric(name))
      arrays[name] = reader.read(name).values;
  }
  return arrays;
}

Arrays answer(const Kit &kit, const std::string &model, const std::string &device, const Job &job) {
  const Path output = kit.scratchOf(model) / "output.h5";
  std::filesystem::remove(output);
  const nlohmann::json summary =
      kit.run(model, device, job.command + Words{"-o", output, "--threads", "2"});
  Arrays arrays = readArrays(output, job.kind);
  if (job.kind == Gradient)
    arrays["loss"] = {summary.at("loss").get<double>()};
  return arrays;
}

/// As much of each array as the kit keeps. The stride is odd, so that it follows no even axis.
Arrays sampled(Arrays arrays) {
  constexpr size_t most = 2000;
  for (auto &[name, values] : arrays) {
    const size_t stride = values.size() / most | 1;
    for (size_t at = 0; at * stride < values.size(); ++at)
      values[at] = values[at * stride];
    values.resize((values.size() + stride - 1) / stride);
  }
  return arrays;
}

/// The worst difference of each kind. That of a gradient is its relative norm, and any other is the
/// largest, over an array's size if that passes 1.
class Differences {
public:
  void add(Kind kind, const Arrays &found, const Arrays &expected) {
    double squaredError = 0, squaredNorm = 0;
    for (const auto &[name, values] : expected) {
      if (found.size() != expected.size() || !found.contains(name) ||
          found.at(name).size() != values.size())
        throw std::runtime_error("the GPU's output has other arrays than the CPU's, such as " +
                                 name);
      const Kind own = kind == Gradient && name == "loss" ? Loss : kind;
      double error = 0, size = 1;
      for (size_t at = 0; at < values.size(); ++at) {
        const double difference = std::abs(found.at(name)[at] - values[at]);
        keepWorse(error, difference);
        size = std::max(size, std::abs(values[at]));
        squaredError += own == Gradient ? difference * difference : 0;
        squaredNorm += own == Gradient ? values[at] * values[at] : 0;
      }
      if (own != Gradient)
        keepWorse(worst[own], error / size);
    }
    if (kind == Gradient)
      keepWorse(worst[Gradient], std::sqrt(squaredError / squaredNorm));
  }

  Finding finding() const {
    Finding all{{}, true};
    for (size_t kind = 0; kind < worst.size(); ++kind) {
      all.cells.push_back(fmt::format("{:.0e}", worst[kind]));
      all.passed &= worst[kind] <= tolerances[kind];
    }
    return all;
  }

private:
  /// Nothing is worse than NaN.
  static void keepWorse(double &kept, double other) {
    kept = other > kept || std::isnan(other) ? other : kept;
  }

  std::array<double, tolerances.size()> worst{};
};

Path answerIn(const Path &folder, size_t job) { return folder / fmt::format("answer{}.h5", job); }

} // namespace

void packAnswers(const Kit &kit, Extents extents) {
  for (const std::string &model : kit.models()) {
    const Path folder = kit.folder / "answers" / model;
    prepare(kit, folder, model, extents);
    for (size_t at = 0; const Job &job : jobsIn(folder, model)) {
      runtime::Hdf5Writer writer(answerIn(folder, at++));
      for (const auto &[name, values] : sampled(answer(kit, model, "cpu", job)))
        writer.write(name, {{std::ssize(values)}, values});
      writer.commit();
    }
  }
}

bool checkAgreement(const Kit &kit, Results &results) {
  results.paragraph("The GPU's largest differences from this machine's CPU, and from the answers "
                    "that the kit holds.");
  const Words header{"model", "loss", "gradient", "estimates", "fit", "same bits twice"};
  return checkEach(
      results, header, kit.models(), /*sideBySide=*/true, [&](const std::string &model) {
        const Path folder = kit.folder / "answers" / model;
        Differences differences;
        bool repeats = true;
        for (size_t at = 0; const Job &job : jobsIn(folder, model)) {
          const Arrays found = answer(kit, model, "cuda", job);
          differences.add(job.kind, found, answer(kit, model, "cpu", job));
          differences.add(job.kind, sampled(found), readArrays(answerIn(folder, at++), job.kind));
          repeats &= job.kind != Gradient || found == answer(kit, model, "cuda", job);
        }
        const auto [cells, passed] = differences.finding();
        return Finding{cells + Words{repeats ? "yes" : "no"}, passed && repeats};
      });
}

bool checkWithSanitizer(const Kit &kit, Results &results) {
  try {
    conformance::runProcess({"compute-sanitizer", "--version"}, kit.scratch);
  } catch (const std::system_error &) {
    results.paragraph("Skipped compute-sanitizer, which is not on the PATH.");
    return true;
  }
  results.paragraph("The gradient and a prediction, without and with gaps, under each tool of "
                    "compute-sanitizer.");
  const Words tools{"memcheck", "racecheck", "initcheck", "synccheck"};
  return checkEach(results, Words{"model"} + tools, kit.models(), /*sideBySide=*/true,
                   [&](const std::string &model) {
                     const Path folder = kit.scratchOf(model);
                     prepare(kit, folder, model, {5, 4, 130});
                     // Its report is to be part of the failure's message.
                     for (const std::string &tool : tools)
                       for (const Job &job : jobsIn(folder, model))
                         if (job.kind == Gradient ||
                             std::ranges::count(job.command, "--samples") > 0)
                           kit.run(model, "cuda", job.command + Words{"-o", folder / "output.h5"},
                                   {"compute-sanitizer", "--tool", tool, "--error-exitcode", "1",
                                    "--log-file", "/dev/stderr"});
                     return Finding{Words(tools.size(), "clean"), true};
                   });
}

} // namespace cassmc::kit
