#include "compiler/Frontend/Parameters.h"
#include "compiler/Frontend/Readers.h"
#include "runtime/base/Covariance.h"

#include <Eigen/Core>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace cassmc::frontend {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// How far a correlation may be from symmetric and semi-definite: what printing it loses.
constexpr double printingError = 1e-9;

std::vector<double> flattened(const RowMajor &matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

/// Reads the matrices of one component. The first one written decides the number of states.
class MatrixReader {
public:
  explicit MatrixReader(const Section &section) : section(section) {}

  int64_t states() const { return size; }
  /// The states whose variance was infinite, and is read as 0.
  std::vector<int64_t> diffuse;

  /// Each is absent if it was left out or rejected.
  std::optional<RowMajor> rows(std::string_view key);
  std::optional<RowMajor> square(std::string_view key);
  std::optional<RowMajor> covariance(std::string_view key);
  std::optional<RowMajor> vector(std::string_view key);

private:
  bool fitsTheState(std::string_view key, int64_t count, std::string_view counted);

  Section section;
  int64_t size = 0;
  std::string_view sizedBy;
};

/// The rest of a table is for `readKnowledge`.
Setting requireValue(const Setting &setting) {
  if (setting.isTable() && !setting.value().isWritten())
    setting.error(fmt::format("a table in {} needs a value", setting.name()),
                  {"help: write where it starts, as in { value = 0.5, min = 0 }"});
  return setting.value();
}

/// The entry at `open` may be infinite.
std::optional<RowMajor> numbersOf(const Setting &list, Eigen::Index open = -1) {
  const std::vector<Setting> items = list.items();
  RowMajor row(1, items.size());
  for (Eigen::Index column = 0; column < row.size(); ++column) {
    std::optional<double> number = column == open && items[column].is(HUGE_VAL)
                                       ? HUGE_VAL
                                       : requireValue(items[column]).number(Range::Finite);
    if (!number)
      return std::nullopt;
    row(column) = *number;
  }
  return row;
}

bool MatrixReader::fitsTheState(std::string_view key, int64_t count, std::string_view counted) {
  if (count > mostExplicitStates) {
    section[key].error(
        fmt::format("{} has {} {}, and a component may have {} states", key, count, counted,
                    mostExplicitStates),
        {"help: use fewer states, or give independent groups of them a [[component]] each"});
    return false;
  }
  if (size == 0) {
    size = count;
    sizedBy = key;
  }
  if (count != size)
    section[key].error(fmt::format("{} needs as many {} as there are states: {}, not {}", key,
                                   counted, size, count),
                       {fmt::format("note: the number of states comes from {}", sizedBy)});
  return count == size;
}

std::optional<RowMajor> MatrixReader::rows(std::string_view key) {
  const Setting setting = requireValue(section[key]);
  if (!setting.isWritten())
    return std::nullopt;
  const std::vector<Setting> items = setting.items();
  auto isRow = [](const Setting &item) { return item.isArray() && !item.items().empty(); };
  if (items.empty() || !std::ranges::all_of(items, isRow)) {
    setting.error(fmt::format("{} must be an array of rows, each an array of numbers", key),
                  {"help: write [[1.0, 0.0], [0.0, 1.0]] for two rows, or [[1.0, 0.0]] for one"});
    return std::nullopt;
  }

  const auto width = std::ssize(items.front().items());
  for (size_t index = 1; index < items.size(); ++index)
    if (auto length = std::ssize(items[index].items()); length != width) {
      items[index].error(fmt::format("row {} of {} has length {}, but row 1 has length {}",
                                     index + 1, key, length, width),
                         {"help: give every row one number for each state"});
      return std::nullopt;
    }

  RowMajor matrix(items.size(), width);
  for (Eigen::Index index = 0; index < matrix.rows(); ++index) {
    std::optional<RowMajor> row = numbersOf(items[index], key == "initial_covariance" ? index : -1);
    if (!row)
      return std::nullopt;
    matrix.row(index) = *row;
  }
  return fitsTheState(key, width, "columns") ? std::optional(matrix) : std::nullopt;
}

std::optional<RowMajor> MatrixReader::square(std::string_view key) {
  std::optional<RowMajor> matrix = rows(key);
  if (!matrix || matrix->rows() == matrix->cols())
    return matrix;
  section[key].error(
      fmt::format("{} must be square, not {} by {}", key, matrix->rows(), matrix->cols()),
      {"help: give it one row and one column for each state"});
  return std::nullopt;
}

/// Whether the least eigenvalue is above `bound`. It is that of the correlations, so that a diffuse
/// variance does not hide a fault beside it.
bool staysAbove(const RowMajor &covariance, double bound) {
  Eigen::VectorXd inverseDeviations(covariance.rows());
  for (Eigen::Index state = 0; state < covariance.rows(); ++state) {
    const double variance = covariance(state, state);
    if (variance <= 0 && (covariance.row(state).array() != 0).any())
      return false;
    inverseDeviations[state] = variance > 0 ? 1 / std::sqrt(variance) : 0;
  }
  const RowMajor correlation =
      inverseDeviations.asDiagonal() * covariance * inverseDeviations.asDiagonal();
  return runtime::eigenvaluesExceed(
      {{correlation.rows(), correlation.cols()}, flattened(correlation)}, bound);
}

std::optional<RowMajor> MatrixReader::covariance(std::string_view key) {
  std::optional<RowMajor> written = square(key);
  if (!written)
    return std::nullopt;
  RowMajor &matrix = *written;
  for (Eigen::Index state = 0; state < matrix.rows(); ++state) {
    if (!std::isinf(matrix(state, state)))
      continue;
    diffuse.push_back(state);
    matrix(state, state) = 0;
  }
  const Eigen::VectorXd deviations = matrix.diagonal().cwiseAbs().cwiseSqrt();
  for (Eigen::Index i = 0; i < matrix.rows(); ++i)
    for (Eigen::Index j = 0; j < i; ++j)
      if (std::abs(matrix(i, j) - matrix(j, i)) > printingError * deviations[i] * deviations[j]) {
        section[key].value().items()[i].items()[j].error(
            fmt::format("{0} is not symmetric: row {1}, column {2} holds {3}, but row {2}, "
                        "column {1} holds {4}",
                        key, i + 1, j + 1, matrix(i, j), matrix(j, i)),
            {"help: write the whole covariance, not a triangle or a Cholesky factor"});
        return std::nullopt;
      }
  if (staysAbove(matrix, -printingError))
    return written;
  section[key].error(
      fmt::format("{} is not positive semi-definite, so it is not a covariance", key),
      {"help: put variances of at least 0 on the diagonal, and make the other entries smaller"});
  return std::nullopt;
}

std::optional<RowMajor> MatrixReader::vector(std::string_view key) {
  const Setting setting = requireValue(section[key]);
  if (!setting.isWritten())
    return std::nullopt;
  const std::vector<Setting> items = setting.items();
  if (!setting.isArray() || items.empty() || std::ranges::any_of(items, &Setting::isArray)) {
    setting.error(fmt::format("{} must be an array of numbers", key),
                  {"help: write one number for each state, such as [0.0, 0.0] for two"});
    return std::nullopt;
  }
  std::optional<RowMajor> row = numbersOf(setting);
  return row && fitsTheState(key, row->size(), "entries") ? row : std::nullopt;
}

std::vector<std::string> readLearned(const Setting &learn, bool learnsObservation) {
  const std::vector<std::string> keys = matrixKeys();
  std::vector<std::string> learned;
  for (const Setting &item : learn.items())
    if (std::optional<size_t> index = item.chooseWord(keys))
      learned.push_back(keys[*index]);
  if (learnsObservation)
    learned.emplace_back("observation");
  return learned;
}

} // namespace

Matrices readMatrices(const Section &component) {
  MatrixReader reader(component);
  const auto transition = reader.square("transition");
  const auto drift = reader.vector("drift");
  const auto processNoise = reader.covariance("process_noise");
  const auto initialMean = reader.vector("initial_mean");
  // Says whether the key has a word in place of its matrix.
  auto takesWord = [&](std::string_view key, const std::string &word) {
    const Setting kind = component[key].kind();
    if (kind.isString())
      kind.chooseWord({word}, /*orElse=*/"an array of rows");
    return kind.isString();
  };
  const bool isAllDiffuse = takesWord("initial_covariance", "diffuse");
  if (isAllDiffuse && component["initial_covariance"].isTable())
    component["initial_covariance"].error("a diffuse start takes no table",
                                          {R"(help: write initial_covariance = "diffuse")"});
  const auto initialCovariance =
      isAllDiffuse ? std::nullopt : reader.covariance("initial_covariance");
  const auto observation =
      takesWord("observation", "learned") ? std::nullopt : reader.rows("observation");

  auto hasMatrix = [&](std::string_view key) {
    return component[key].isWritten() && !component[key].kind().isString();
  };
  if (std::ranges::none_of(matrixKeys(), hasMatrix))
    component[isAllDiffuse ? "initial_covariance" : "observation"].error(
        "no matrix of this component tells how many states it has",
        {"help: add a transition, such as transition = [[1.0]] for one random walk"});

  Matrices result;
  result.states = reader.states();
  const RowMajor identity = RowMajor::Identity(result.states, result.states);
  const RowMajor zeros = RowMajor::Zero(1, result.states);
  result.transition = flattened(transition.value_or(identity));
  result.drift = flattened(drift.value_or(zeros));
  result.processNoise = flattened(processNoise.value_or(identity));
  result.initialMean = flattened(initialMean.value_or(zeros));
  result.initialCovariance =
      flattened(initialCovariance.value_or((isAllDiffuse ? 0 : 1) * identity));
  result.diffuse = reader.diffuse;
  for (int64_t state = 0; isAllDiffuse && state < result.states; ++state)
    result.diffuse.push_back(state);
  result.observation = flattened(observation.value_or(RowMajor()));
  result.learned = readLearned(component["learn"], !observation);
  return result;
}

void checkDiffuseStarts(const Setting &components, const Model &model) {
  const ActionKind kind = model.actions.kind.value;
  if (!model.actions.rank && (kind == ActionKind::Exact ||
                              (kind == ActionKind::Loadings && !model.has(Component::Kind::Field))))
    return;
  for (size_t index = 0; index < model.components.size(); ++index)
    if (!model.components[index].matrices.diffuse.empty())
      components.items()[index]
          .member("initial_covariance")
          .error(
              "a diffuse start needs actions that lose nothing",
              {R"(help: write kind = "exact" and no rank in [actions], or a finite variance here)"});
}

} // namespace cassmc::frontend
