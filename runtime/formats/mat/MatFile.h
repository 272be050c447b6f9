// MATLAB's files of versions 5 to 7.3, through matio.
#pragma once

#include "runtime/base/Array.h"

#include <matio.h>

#include <memory>
#include <string>

namespace cassmc::runtime {

/// A variable, a field or a cell, whose values stay in the file until they are read. Like MATLAB,
/// it takes one that was never assigned for an empty matrix.
class MatValue {
public:
  MatValue(matvar_t *node, size_t variable) : node(node), variable(variable) {}

  std::string name() const { return node && node->name ? node->name : ""; }
  /// In MATLAB's order.
  Shape shape() const;
  double size() const { return byteCount(shape(), 1); }
  bool is(matio_classes kind) const { return node && node->class_type == kind; }
  bool holdsNumbers() const;

  std::vector<std::string> fields() const;
  MatValue field(const std::string &name, size_t index) const;
  MatValue cell(size_t index) const;

private:
  friend class MatFile;
  MatValue member(size_t index) const;

  matvar_t *node;
  size_t variable; ///< Which of the file's it lies in.
};

class MatFile {
public:
  explicit MatFile(std::string path);

  std::vector<MatValue> variables() const;

  /// With MATLAB's axes, in row-major order. `label` is for messages.
  Array readNumbers(const MatValue &value, const std::string &label) const;
  /// The rows of a char array, without the spaces that pad them.
  std::vector<std::string> readRows(const MatValue &value, const std::string &label) const;

private:
  const matvar_t &load(const MatValue &value, const std::string &label) const;
  [[noreturn]] void failToRead(const std::string &label) const;

  std::string path;
  bool isVersion73;
  std::vector<int64_t> starts; ///< Of the variables in a version 5 file.
  mutable std::vector<bool> verified;
  std::unique_ptr<mat_t, int (*)(mat_t *)> file{nullptr, Mat_Close};
  std::vector<std::unique_ptr<matvar_t, void (*)(matvar_t *)>> nodes;
};

} // namespace cassmc::runtime
