#include "compiler/IRGen/TimeKernels.h"

#include <complex>
#include <numbers>

using namespace mlir;

namespace cassmc::irgen {
namespace {

using Complex = std::complex<double>;
constexpr double fullTurn = 2 * std::numbers::pi;

/// The letters of an array's axes, of which it has one or none.
std::string axisOf(Value array, char letter) {
  return std::string(nd::shapeOf(array).size(), letter);
}

Value tabulate(Builder &b, int64_t count, function_ref<double(int64_t)> entry, nd::ShapeRef shape) {
  return nd::ConstantOp::create(b, nd::ArrayType::get(b.getContext(), shape),
                                llvm::map_to_vector(llvm::seq(count), entry));
}

Value vectorOf(Builder &b, int64_t size, function_ref<double(int64_t)> entry) {
  return tabulate(b, size, entry, size);
}

Value matrixOf(Builder &b, int64_t rows, int64_t columns,
               function_ref<double(int64_t, int64_t)> entry) {
  return tabulate(b, rows * columns, [&](int64_t at) { return entry(at / columns, at % columns); },
                  {rows, columns});
}

/// The rbf kernel's spectrum is 1 / exp(w^2 / 2). With that exponential's Taylor polynomial it is
/// rational, and so that of a process whose state is its value and derivatives.
class RationalRbf {
public:
  explicit RationalRbf(int64_t states) : size(states), modes(states) {
    findPoles();
    std::vector<std::vector<double>> root = rootOfCovariance();
    for (int64_t m = 0; m < size; ++m) {
      // The drift's eigenvectors: the pole's powers, and the coefficients of Lagrange's polynomial.
      Mode &mode = modes[m];
      std::vector<Complex> lagrange{1};
      for (int64_t other = 0; other < size; ++other) {
        if (other == m)
          continue;
        lagrange.emplace_back();
        for (size_t j = lagrange.size(); j-- > 0;)
          lagrange[j] = ((j > 0 ? lagrange[j - 1] : 0) - modes[other].pole * lagrange[j]) /
                        (mode.pole - modes[other].pole);
      }
      mode.right = mode.left = std::vector<Complex>(size);
      for (int64_t i = 0; i < size; ++i) {
        Complex rest = std::pow(mode.pole, static_cast<int>(i));
        for (int64_t j = 0; j < i; ++j)
          rest -= root[i][j] * mode.right[j];
        mode.right[i] = rest / root[i][i];
        for (int64_t j = 0; j <= i; ++j)
          mode.left[j] += lagrange[i] * root[i][j];
      }
    }
  }

  /// The transition over t lengthscales is the sum of exp(pole t) right left'.
  struct Mode {
    Complex pole;
    std::vector<Complex> right, left;
  };

  int64_t size;
  std::vector<Mode> modes;

private:
  /// Weierstrass's iteration finds the polynomial's roots z = w^2 / 2, and a pole is -sqrt(-2 z).
  void findPoles() {
    std::vector<Complex> roots(size);
    for (int64_t m = 0; m < size; ++m)
      roots[m] =
          std::polar(2.0, 0.4 + fullTurn * static_cast<double>(m) / static_cast<double>(size));
    for (int round = 0; round < 200; ++round)
      for (Complex &root : roots) {
        Complex value = 1;
        double coefficient = 1;
        for (int64_t degree = size; degree > 0; --degree)
          value = value * root + (coefficient *= static_cast<double>(degree));
        for (const Complex &other : roots)
          value /= &other == &root ? 1 : root - other;
        root -= value;
      }
    for (int64_t m = 0; m < size; ++m)
      modes[m].pole = -std::sqrt(-2.0 * roots[m]);
  }

  /// By residues, and up to a factor.
  double derivativeOfKernel(int64_t order) const {
    Complex sum = 0;
    for (const Mode &mode : modes) {
      Complex term = std::pow(mode.pole, static_cast<int>(order));
      for (const Mode &other : modes)
        term /= (&other == &mode ? 1 : mode.pole - other.pole) * (-mode.pole - other.pole);
      sum += term;
    }
    return sum.real();
  }

  /// Lower triangular, so that whitening the state by it leaves the value first.
  std::vector<std::vector<double>> rootOfCovariance() const {
    std::vector root(size, std::vector<double>(size));
    for (int64_t i = 0; i < size; ++i)
      for (int64_t j = i % 2; j <= i; j += 2) {
        double rest = (j % 2 == 0 ? 1 : -1) * derivativeOfKernel(i + j) / derivativeOfKernel(0);
        for (int64_t k = 0; k < j; ++k)
          rest -= root[i][k] * root[j][k];
        root[i][j] = i == j ? std::sqrt(rest) : rest / root[j][j];
      }
    return root;
  }
};

/// A periodic kernel's states are a constant, and then the cosine and sine of each harmonic.
int64_t harmonicOf(int64_t state) { return (state + 1) / 2; }

/// [copies..., states]: the unit vector that reads the value off those states. Harmonic j has a
/// variance in proportion to Bessel's I_j(z), at z = 1 / smoothness^2, and twice that if j > 0.
Value periodicReadout(Builder &b, Value smoothness, int64_t states) {
  // The terms suffice up to this z, at which all harmonics have much the same variance.
  constexpr int64_t terms = 48;
  constexpr double sharpest = 50;
  const std::string k = axisOf(smoothness, 'k');
  Value logHalf = nd::elementwise(b, smoothness, [](Expr s) {
    return min(-2 * log(s), std::log(sharpest)) - std::numbers::ln2;
  });
  Value logDivisors = matrixOf(b, terms, states, [](int64_t m, int64_t state) {
    return std::lgamma(m + 1) + std::lgamma(m + harmonicOf(state) + 1);
  });
  Value series = nd::map(
      b, k + ",m,mi->" + k + "i", {logHalf, nd::iota(b, terms), logDivisors},
      [](Expr half, Expr m, Expr divisor) { return exp(2 * m.to(half.type()) * half - divisor); });
  Value counts = vectorOf(
      b, states, [](int64_t state) { return state == 0 ? 1 : 2 * static_cast<double>(state % 2); });
  Value harmonics =
      vectorOf(b, states, [](int64_t state) { return static_cast<double>(harmonicOf(state)); });
  Value sizes = nd::map(b, k + "i," + k + ",i,i->" + k + "i", {series, logHalf, harmonics, counts},
                        [](Expr sum, Expr half, Expr j, Expr count) {
                          return sqrt(count) * sqrt(sum) * exp(0.5 * j * half);
                        });
  Value total = nd::einsum(b, k + "i," + k + "i->" + k, {sizes, sizes});
  return nd::map(b, k + "i," + k + "->" + k + "i", {sizes, total},
                 [](Expr size, Expr square) { return size / sqrt(square); });
}

} // namespace

Value whiteTransitions(Builder &b, Value steps, nd::ShapeRef copies) {
  return nd::fill(b, nd::join(nd::join(nd::shapeOf(steps), copies), {1, 1}), 0);
}

Value rbfTransitions(Builder &b, Value steps, Value lengthscale, int64_t states) {
  const RationalRbf rbf(states);
  // A mode and its conjugate add up to twice the real part, so one gives a cosine's term and the
  // other a sine's.
  auto pole = [&](int64_t m) { return rbf.modes[m].pole; };
  constexpr double rounding = 1e-9;
  auto isSine = [&](int64_t m) { return pole(m).imag() < -rounding; };
  auto weight = [&](int64_t at) {
    const int64_t m = at / (states * states);
    const Complex entry = rbf.modes[m].right[at / states % states] * rbf.modes[m].left[at % states];
    return isSine(m) ? 2 * entry.imag() : (pole(m).imag() > rounding ? 2 : 1) * entry.real();
  };
  const std::string t = axisOf(steps, 't'), k = axisOf(lengthscale, 'k');
  Value waves =
      nd::map(b, t + "," + k + ",m,m,m->" + t + k + "m",
              {steps, lengthscale, vectorOf(b, states, [&](int64_t m) { return pole(m).real(); }),
               vectorOf(b, states, [&](int64_t m) { return pole(m).imag(); }),
               vectorOf(b, states, [&](int64_t m) { return isSine(m) ? fullTurn / 4 : 0; })},
              [](Expr step, Expr scale, Expr decay, Expr frequency, Expr phase) {
                return exp(decay * step / scale) * cos(frequency * step / scale + phase);
              });
  return nd::einsum(
      b, t + k + "m,mij->" + t + k + "ij",
      {waves, tabulate(b, states * states * states, weight, {states, states, states})});
}

Value cosineTransitions(Builder &b, Value steps, Value period) {
  const std::string t = axisOf(steps, 't'), k = axisOf(period, 'k');
  Value index = nd::iota(b, 2);
  return nd::map(b, t + "," + k + ",i,j->" + t + k + "ij", {steps, period, index, index},
                 [](Expr step, Expr cycle, Expr row, Expr column) {
                   // Beside the diagonal, a quarter turn makes the cosine a sine of either sign.
                   return cos(fullTurn * (step / cycle + 0.25 * (column - row).to(step.type())));
                 });
}

/// Each harmonic turns at its own pace. A reflection takes the readout to the first state.
Value periodicTransitions(Builder &b, Value steps, Value period, Value smoothness,
                          int64_t harmonics) {
  const int64_t states = 2 * harmonics + 1;
  const std::string t = axisOf(steps, 't'), k = axisOf(period, 'k');
  Value readout = periodicReadout(b, smoothness, states), index = nd::iota(b, states);
  Value mirror = nd::map(
      b, k + "i," + k + "j," + k + "0,i,j->" + k + "ij", {readout, readout, readout, index, index},
      [](Expr left, Expr right, Expr first, Expr i, Expr j) {
        Expr one = first.like(1);
        return where(equal(i, j), one) -
               (left + where(equal(i, 0), one)) * (right + where(equal(j, 0), one)) / (1 + first);
      });
  // The turn is a sum of waves, one for each state, times these matrices.
  auto part = [&](int64_t at) -> double {
    const int64_t m = at / (states * states), i = at / states % states, j = at % states;
    if (harmonicOf(i) != harmonicOf(m) || harmonicOf(j) != harmonicOf(m))
      return 0;
    return m > 0 && m % 2 == 0 ? static_cast<double>(j - i) : i == j;
  };
  Value parts = tabulate(b, states * states * states, part, {states, states, states});
  Value half = nd::einsum(b, k + "ia,maj->" + k + "mij", {mirror, parts});
  Value waves =
      nd::map(b, t + "," + k + ",m,m->" + t + k + "m",
              {steps, period,
               vectorOf(b, states, [](int64_t m) { return static_cast<double>(harmonicOf(m)); }),
               vectorOf(b, states, [](int64_t m) { return m > 0 && m % 2 == 0 ? 0.25 : 0; })},
              [](Expr step, Expr cycle, Expr harmonic, Expr phase) {
                return cos(fullTurn * (harmonic * step / cycle + phase));
              });
  return nd::einsum(b, t + k + "m," + k + "mij->" + t + k + "ij",
                    {waves, nd::einsum(b, k + "mia," + k + "aj->" + k + "mij", {half, mirror})});
}

Value productOfStates(Builder &b, Value first, Value second) {
  const int64_t outer = nd::shapeOf(first).back(), inner = nd::shapeOf(second).back();
  const std::string rest = std::string("tk").substr(0, nd::shapeOf(first).size() - 2);
  if (outer == 1)
    return nd::einsum(b, rest + "00," + rest + "ij->" + rest + "ij", {first, second});
  auto enlarged = [&](Value matrices, function_ref<int64_t(int64_t)> sourceOf) {
    Value picks = matrixOf(b, nd::shapeOf(matrices).back(), outer * inner,
                           [&](int64_t from, int64_t to) { return from == sourceOf(to); });
    Value rows = nd::einsum(b, rest + "xy,yj->" + rest + "xj", {matrices, picks});
    return nd::einsum(b, "xi," + rest + "xj->" + rest + "ij", {picks, rows});
  };
  return nd::multiply(b, enlarged(first, [&](int64_t state) { return state / inner; }),
                      enlarged(second, [&](int64_t state) { return state % inner; }));
}

} // namespace cassmc::irgen
