#pragma once

#include "runtime/engine/device/Call.h"
#include "runtime/engine/program/Parameters.h"

namespace cassmc::runtime {

/// Arithmetic on device vectors of doubles of one length, through the generated `vector` entries.
/// Those cannot write over their inputs, so a result goes to a spare buffer that then trades places
/// with the one named: regions taken from that one earlier no longer show it.
class VectorSpace {
public:
  struct AdamStep {
    double firstDecay;
    double secondDecay;
    double rate;
    double epsilon;
  };

  VectorSpace(Device &device, const Program &program, int64_t length);

  /// Of flat vectors of parameters. Each rank has its own part of them, and the host all of one.
  VectorSpace(Device &device, const Program &program, const ParameterLayout &parameters);

  int64_t length() const { return layout ? layout->length : sizes[CASSMC_LENGTH]; }
  Buffer zeros();
  Buffer make(std::span<const double> values);
  std::vector<double> read(Region x);

  void assign(Buffer &result, Region x) { device.copy(result, x); }
  void clear(Buffer &result) { assign(result, zero); }
  /// The result is x in one run of this device's entries, and 0 elsewhere.
  void keepOnly(Buffer &result, Region x, ranks::Share run);
  /// result = a x + b y
  void combine(Buffer &result, double a, Region x, double b, Region y);
  /// result = x y, entry by entry
  void multiply(Buffer &result, Region x, Region y) { pullBack(result, zero, x, zero, y); }
  double dot(Region x, Region y);
  /// The 8-norm, which is at least the largest entry, and not far above it.
  double boundOnEntries(Region x, Buffer &scratch);

  /// Runs the entry of that name, which takes vectors and gives one.
  using Inputs = std::initializer_list<std::pair<const char *, Region>>;
  void apply(std::string_view entry, Buffer &result, Inputs inputs);

  /// result = origin + unit (positive ? exp(free) : free)
  void constrain(Buffer &result, Region free, Region origin, Region unit, Region positive);
  /// Takes a gradient with respect to the result of `constrain` to one with respect to `free`.
  void pullBack(Buffer &result, Region free, Region unit, Region positive, Region gradient);
  /// Updates the moving averages of the gradient and its square, and moves `free`.
  void adam(Buffer &free, Buffer &first, Buffer &second, Region gradient, const AdamStep &step);

private:
  Call call(std::string_view entry) { return {device, program.entry(entry), sizes, workspace}; }
  /// Uploads the first entries of `scalars`.
  void setScalars(std::initializer_list<double> values);
  Region scalar(int64_t index) const { return scalars.slice(index * scalarBytes, scalarBytes); }

  static constexpr int64_t scalarBytes = sizeof(double);
  Device &device;
  const Program &program;
  Sizes sizes;
  Buffer workspace;
  Buffer scalars;
  Buffer zero;
  std::array<Buffer, 3> spare;
  const ParameterLayout *layout = nullptr;
  Buffer unshared; ///< On ranks but the first: 0 where every rank has the entry, and else 1.
};

} // namespace cassmc::runtime
