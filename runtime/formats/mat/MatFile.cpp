#include "runtime/formats/mat/MatFile.h"

#include "runtime/base/Encoding.h"
#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/ColumnMajor.h"
#include "runtime/formats/common/InputFile.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/formats/mat/Mat5Check.h"
#include "runtime/formats/mat/Mat73.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// matio reports failures only through its log.
std::string matioComplaint;

void keepComplaint(int level, char *message) { // NOLINT(readability-non-const-parameter)
  if (level <= (MATIO_LOG_LEVEL_CRITICAL) && matioComplaint.empty())
    matioComplaint = message;
}

/// Calls `use` with `data` as a pointer to its type of number. Says whether it has one.
template <typename Use>
bool withNumbers(const void *data, matio_types type, Use use) {
  auto as = [&]<typename Number>(matio_types candidate, Number) {
    if (type == candidate)
      use(static_cast<const Number *>(data));
    return type == candidate;
  };
  return as(MAT_T_DOUBLE, double{}) || as(MAT_T_SINGLE, float{}) || as(MAT_T_INT8, int8_t{}) ||
         as(MAT_T_UINT8, uint8_t{}) || as(MAT_T_INT16, int16_t{}) || as(MAT_T_UINT16, uint16_t{}) ||
         as(MAT_T_INT32, int32_t{}) || as(MAT_T_UINT32, uint32_t{}) || as(MAT_T_INT64, int64_t{}) ||
         as(MAT_T_UINT64, uint64_t{});
}

/// Fills `columns`, which is [columns, rows]. Says whether the indices make sense.
bool scatterSparse(const matvar_t &node, Array &columns) {
  const auto &sparse = *static_cast<const mat_sparse_t *>(node.data);
  const int64_t count = columns.shape.front(), rows = columns.shape.back();
  if (columns.rank() != 2 || sparse.njc != count + 1 || !sparse.jc)
    return false;
  const std::span starts(sparse.jc, sparse.njc);
  if (starts.back() == 0)
    return true;
  if (!std::ranges::is_sorted(starts) || starts.back() > std::min(sparse.nir, sparse.ndata) ||
      !sparse.ir || !sparse.data || std::ranges::max(std::span(sparse.ir, starts.back())) >= rows)
    return false;
  return withNumbers(sparse.data, node.data_type, [&](const auto *stored) {
    for (int64_t column = 0; column < count; ++column)
      for (size_t index = starts[column]; index < starts[column + 1]; ++index)
        columns.values[column * rows + sparse.ir[index]] = static_cast<double>(stored[index]);
  });
}

bool copyDense(const matvar_t &node, std::span<double> values) {
  return node.nbytes >= values.size() * Mat_SizeOf(node.data_type) &&
         withNumbers(node.data, node.data_type, [&](const auto *stored) {
           for (double &value : values)
             value = static_cast<double>(*stored++);
         });
}

} // namespace

Shape MatValue::shape() const {
  if (!node || !node->dims || node->rank < 1)
    return {0, 0};
  Shape extents;
  for (size_t extent : std::span(node->dims, node->rank))
    extents.push_back(static_cast<int64_t>(std::min<size_t>(extent, INT64_MAX)));
  return extents;
}

bool MatValue::holdsNumbers() const {
  return node && node->isComplex == 0 && node->class_type >= MAT_C_SPARSE &&
         node->class_type <= MAT_C_UINT64;
}

std::vector<std::string> MatValue::fields() const {
  std::vector<std::string> names;
  if (char *const *stored = is(MAT_C_STRUCT) ? Mat_VarGetStructFieldnames(node) : nullptr)
    for (const char *name : std::span(stored, Mat_VarGetNumberOfFields(node)))
      names.emplace_back(name ? name : "");
  return names;
}

MatValue MatValue::member(size_t index) const {
  const bool exists = node->data && index < node->nbytes / sizeof(matvar_t *);
  return {exists ? static_cast<matvar_t **>(node->data)[index] : nullptr, variable};
}

MatValue MatValue::field(const std::string &name, size_t index) const {
  const std::vector<std::string> names = fields();
  const auto found = std::ranges::find(names, name);
  return found == names.end() ? MatValue(nullptr, variable)
                              : member(index * names.size() + (found - names.begin()));
}

MatValue MatValue::cell(size_t index) const { return member(index); }

MatFile::MatFile(std::string filePath) : path(std::move(filePath)), isVersion73(isHdf5(path)) {
  if (isVersion73) {
    checkMat73Sizes(path);
  } else {
    std::ifstream stream = openInput(path);
    starts = checkMat5Sizes(stream, path);
    verified.resize(starts.size());
  }
  Mat_LogInitFunc("cassmc", keepComplaint);
  matioComplaint.clear();
  file.reset(Mat_Open(path.c_str(), MAT_ACC_RDONLY));
  if (!file)
    failToRead(path);
  const WholeClassNames whileListing;
  while (matvar_t *node = Mat_VarReadNextInfo(file.get()))
    nodes.emplace_back(node, Mat_VarFree);
  if (isVersion73 ? !matioComplaint.empty() && nodes.empty() : nodes.size() != starts.size())
    failToRead(path);
}

std::vector<MatValue> MatFile::variables() const {
  std::vector<MatValue> values;
  values.reserve(nodes.size());
  for (const auto &node : nodes)
    values.emplace_back(node.get(), values.size());
  return values;
}

void MatFile::failToRead(const std::string &label) const {
  if (isVersion73) {
    const Hdf5Reader reader(path);
    for (const Hdf5Reader::Listing &listing : reader.list())
      reader.refuseUnknownFilters(listing.name);
  }
  fail(Status::Data, "{} is damaged ({}); copy or save it again", label,
       matioComplaint.empty() ? "its parts do not agree" : matioComplaint);
}

const matvar_t &MatFile::load(const MatValue &value, const std::string &label) const {
  if (!isVersion73 && !verified[value.variable]) {
    std::ifstream stream = openInput(path);
    checkMat5Checksum(stream, starts[value.variable], path);
    verified[value.variable] = true;
  }
  matioComplaint.clear();
  if (!value.node->data && (Mat_VarReadDataAll(file.get(), value.node) != 0 || !value.node->data ||
                            !matioComplaint.empty()))
    failToRead(label);
  return *value.node;
}

Array MatFile::readNumbers(const MatValue &value, const std::string &label) const {
  const Shape shape = value.shape();
  if (value.size() == 0)
    return {shape, {}};
  if (!value.holdsNumbers())
    fail(Status::Data, "{} holds {}; save it as a plain numeric array", label,
         value.node->isComplex != 0 ? "complex numbers" : "values that are not numbers");
  requireMemory(byteCount(shape, static_cast<double>(2 * sizeof(double) +
                                                     Mat_SizeOfClass(value.node->class_type))),
                fmt::format("reading {} of shape {}", label, describeShape(shape)));
  const matvar_t &node = load(value, label);
  Array columns = Array::filled({shape.rbegin(), shape.rend()}, 0);
  if (!(value.is(MAT_C_SPARSE) ? scatterSparse(node, columns) : copyDense(node, columns.values)))
    failToRead(label);
  return withAxesReversed(std::move(columns));
}

std::vector<std::string> MatFile::readRows(const MatValue &value, const std::string &label) const {
  if (value.size() == 0)
    return {""};
  requireMemory(byteCount(value.shape(), sizeof(std::string)), "reading " + label);
  const matvar_t &node = load(value, label);
  const std::string_view stored(static_cast<const char *>(node.data), node.nbytes);
  const bool wide = node.data_type == MAT_T_UINT16 || node.data_type == MAT_T_UTF16;
  auto continuesLetter = [&](size_t index) {
    return wide ? index % 2 == 1 : node.data_type == MAT_T_UTF8 && (stored[index] & 0xc0) == 0x80;
  };

  // The letters are stored column by column, and a byte-order mark tells the decoder their width.
  std::vector<std::string> rows(value.shape().front(), wide ? "\xff\xfe" : "\xef\xbb\xbf");
  for (size_t index = 0, letter = 0; index < stored.size(); ++index) {
    letter += index > 0 && !continuesLetter(index);
    rows[letter % rows.size()] += stored[index];
  }
  for (std::string &row : rows) {
    row = decodeText(std::move(row)).text;
    row.erase(row.find_last_not_of(' ') + 1);
  }
  return rows;
}

} // namespace cassmc::runtime
