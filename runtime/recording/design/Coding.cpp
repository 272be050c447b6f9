#include "runtime/recording/design/Coding.h"

#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// At a `place` from 0 to 1, by de Boor's recursion on even knots.
std::vector<double> splinesAt(double place, int64_t count) {
  const int64_t degree = std::min<int64_t>(count - 1, 3);
  const auto spans = static_cast<double>(count - degree);
  auto knot = [&](int64_t index) {
    return std::clamp(static_cast<double>(index - degree), 0.0, spans);
  };
  const double at = place * spans;
  std::vector<double> values(count + 1);
  values[degree + static_cast<int64_t>(std::min(at, spans - 1))] = 1;
  for (int64_t order = 1; order <= degree; ++order) {
    auto rise = [&](int64_t index) {
      const double width = knot(index + order) - knot(index);
      return width > 0 ? (at - knot(index)) / width : 0;
    };
    for (int64_t index = 0; index < count; ++index)
      values[index] = rise(index) * values[index] + (1 - rise(index + 1)) * values[index + 1];
  }
  values.pop_back();
  return values;
}

void orthonormalizeColumns(Array &matrix) {
  const int64_t rows = matrix.shape[0], columns = matrix.shape[1];
  auto at = [&](int64_t row, int64_t column) -> double & {
    return matrix.values[row * columns + column];
  };
  auto product = [&](int64_t one, int64_t other) {
    double sum = 0;
    for (int64_t row = 0; row < rows; ++row)
      sum += at(row, one) * at(row, other);
    return sum;
  };
  for (int64_t column = 0; column < columns; ++column) {
    // The second pass takes away what rounding left of the first.
    for (int64_t step = 0; step < 2 * column; ++step) {
      const double overlap = product(step % column, column);
      for (int64_t row = 0; row < rows; ++row)
        at(row, column) -= overlap * at(row, step % column);
    }
    const double length = std::sqrt(product(column, column));
    for (int64_t row = 0; row < rows; ++row)
      at(row, column) /= length;
  }
}

void codeInput(const InputCoding &coding, const InputValues &input, ranks::Share place,
               Array &regressors) {
  const Array basis = lagBasis(coding.input);
  const int64_t bins = regressors.shape[1], stored = input.values.shape[1];
  const int64_t columns = coding.columns(), taps = coding.input.taps();
  parallelRanges(regressors.shape[0] * bins, 256, [&](int64_t first, int64_t last) {
    for (int64_t row = first; row < last; ++row)
      for (int64_t lag = 0; lag < coding.input.lags; ++lag) {
        const int64_t source = input.before + row % bins - coding.input.firstLag - lag;
        const bool isKnown = source >= 0 && source < stored;
        for (int64_t column = 0; column < columns; ++column) {
          const double value =
              isKnown ? input.values.values[(row / bins * stored + source) * columns + column] : 0;
          const double scale = coding.scales[column];
          const double standard = scale > 0 ? (value - coding.means[column]) / scale : 0;
          double *own = &regressors.values[row * regressors.shape[2] + place.first + column];
          if (!coding.input.basis)
            own[lag * columns] = standard;
          for (int64_t tap = 0; coding.input.basis && tap < taps; ++tap)
            own[tap * columns] += basis.values[lag * taps + tap] * standard;
        }
      }
  });
}

} // namespace

ranks::Share placeOf(const Codings &codings, const InputCoding &coding) {
  ranks::Share place{0, coding.regressors()};
  for (const InputCoding *other = codings.data(); other != &coding; ++other)
    if (other->input.drivesChannels() == coding.input.drivesChannels())
      place.first += other->regressors();
  return place;
}

Array lagBasis(const InputSettings &input) {
  Array basis{{input.lags, input.taps()}, {}};
  if (input.taps() == input.lags) {
    basis = Array::filled(basis.shape, 0);
    for (int64_t lag = 0; lag < input.lags; ++lag)
      basis.values[lag * (input.lags + 1)] = 1;
    return basis;
  }
  for (int64_t lag = 0; lag < input.lags; ++lag)
    std::ranges::copy(
        splinesAt(static_cast<double>(lag) / static_cast<double>(input.lags - 1), input.taps()),
        std::back_inserter(basis.values));
  orthonormalizeColumns(basis);
  return basis;
}

Design codeInputs(const Codings &codings, std::span<const InputValues> inputs, int64_t bins) {
  Design design;
  auto arrayOf = [&](const InputCoding &coding) -> Array & {
    return coding.input.drivesChannels() ? design.regressors : design.drives;
  };
  for (const InputCoding &coding : codings) {
    arrayOf(coding).shape = {inputs.front().values.shape[0], bins,
                             design.places.emplace_back(placeOf(codings, coding)).end()};
    if (!coding.input.drivesChannels())
      design.driven.resize(design.drives.shape.back(), coding.input.owner);
  }
  for (Array *array : {&design.regressors, &design.drives})
    if (array->rank() > 0) {
      requireMemory(byteCount(array->shape, 3 * sizeof(double)), "the inputs at all their lags");
      array->values.resize(elementCount(array->shape));
    }
  for (size_t index = 0; index < codings.size(); ++index)
    codeInput(codings[index], inputs[index], design.places[index], arrayOf(codings[index]));
  return design;
}

} // namespace cassmc::runtime
