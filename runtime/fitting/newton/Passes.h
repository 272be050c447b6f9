// The generated code that Newton steps call, and the counts and sites that it works on.
#pragma once

#include "runtime/base/Tally.h"
#include "runtime/engine/calls/DeviceData.h"
#include "runtime/engine/calls/Messages.h"
#include "runtime/fitting/newton/Factors.h"

namespace cassmc::runtime::newton {

/// An entry's arrays by name. The last axis of each runs down the columns.
using Named = std::map<std::string, Matrix, std::less<>>;

/// New factors in terms of the old: the loadings become `loadings` x `matrix`.
struct Mixing {
  Matrix matrix, inverse;
  Vector precisionRatios; ///< Of each factor's sites, new over old.
  /// Factors x regressors: what the weights have taken over from the new factors. Empty for
  /// nothing.
  Matrix taken = {};
};

/// For some number of factors, on counts that are summed over some number of bins.
class Passes {
public:
  struct Counts {
    const Recording &recording;
    std::span<const Segment> segments;
    const Tally &tally;
    bool hasTrend;
    const ParameterLayout &layout;
    std::shared_ptr<const Assignment> assignment;
  };

  Passes(Device &device, const Program &program, const Counts &counts, int64_t binsSummed,
         Eigen::Index width);

  /// Fails now if the last passes, which are over every bin, might not fit.
  static void checkMemory(Device &device, const Program &program, const Counts &counts);

  int64_t binsSummed() const { return data.plan().binsSummed; }
  /// Of the longest trial, and of all. They are summed ones.
  int64_t longest() const { return std::ssize(steps); }
  double bins() const;
  double step() const { return counts.recording.binWidth * static_cast<double>(binsSummed()); }

  /// Goes on with the same counts and fewer factors. The sites start afresh.
  void narrowTo(Eigen::Index factors);

  /// The parameters of all calls that follow.
  void load(const Factors &factors);

  /// Steps the sites of all trials by `length`, or until little is left to gain for each entry.
  Sites::Outcome advance(double length);
  Sites::Outcome settle(double tolerance);
  void keep();
  void rollBack();

  /// The outputs of the entries of these names, summed over all trials. runtime/abi/README.md lists
  /// them.
  Named evidence(double length);
  Named channels(double length, const Mixing &mixing);
  Named weights();
  Named prior();
  Named volume();
  /// Of any number of courses of variance 1, laid out as a trend is.
  Named course(const Matrix &information, const Matrix &precision);

  /// Factors x frequencies: the prior's power, with lengthscales and angles in one unit of time.
  Eigen::ArrayXXd spectra(const Vector &lengthscales, const Vector &frequencies);

  /// Of each component, for a trend over bins that lie `over` apart.
  std::vector<Matrix> innovations(const Factors &factors, const Matrix &pull,
                                  std::span<const double> over);

  /// Some of the sites' arrays, each with a matrix of factors x bins for every run of the plan.
  using SiteArrays = std::map<std::string, std::vector<Matrix>>;
  SiteArrays readSites(bool withChanges) const;
  /// With a row for every factor of the model, as its entries for all take them.
  Messages messages(const Factors &factors) const;
  /// A run with too few bins repeats its last.
  void writeSites(const SiteArrays &arrays);

private:
  struct Part {
    int64_t group;
    std::vector<int64_t> rows;
    Sites sites;
  };

  const cassmc_entry &entry(std::string_view name) const;
  void put(const std::string &name, const Matrix &values);
  /// Binds whatever of the parameters and the other stored inputs the entry takes.
  void bindStored(Call &call, const cassmc_entry &entry, const Sizes &sizes);
  Call prepare(const cassmc_entry &entry, const Part &part);
  void runAndAdd(Call &call, const cassmc_entry &entry, const Sizes &sizes, Named &sums);
  Named runAlone(std::string_view name, std::span<const double> over, int64_t trials = 1);
  /// Runs an entry that only reads the sites, once they have gone `length` of their way.
  Named sumOverTrials(std::string_view name, double length);
  void loadGiven(const Factors &factors);

  Device &device;
  const Program &program;
  Counts counts;
  Eigen::Index width;
  std::map<std::string, Buffer, std::less<>> inputs, outputs;
  DeviceData data;
  std::vector<Part> parts;
  std::vector<double> steps;
};

} // namespace cassmc::runtime::newton
