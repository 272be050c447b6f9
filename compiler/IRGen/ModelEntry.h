// An entry that takes a model's parameters.
#pragma once

#include "compiler/Frontend/Model.h"
#include "compiler/IRGen/EntryBuilder.h"
#include "dialects/LinOp/Operator.h"

namespace cassmc::irgen {

using linop::Operator;

class ModelEntry : public EntryBuilder {
public:
  /// It takes every parameter. With `differentiates`, each real-valued one gets a gradient.
  ModelEntry(mlir::ModuleOp module, const llvm::Twine &name, const frontend::Model &model,
             bool differentiates = false);

  /// The ops that follow come from this place in the model file.
  void at(frontend::Position position);

  /// Null if the model lacks it.
  mlir::Value parameter(const llvm::Twine &path) const { return parameters.lookup(path.str()); }
  /// Asks for the gradient in the parameter of this key, of each component that has one.
  void differentiateEach(llvm::StringRef key);
  /// A value for each channel, from a parameter that has one for each or one for all.
  mlir::Value perChannel(const llvm::Twine &path);

  /// `rows` [n, ...], with zeros for the channels that a component's labels leave out.
  mlir::Value restricted(mlir::Value rows, const frontend::Component &component);

  /// Standard normal numbers for each trial and bin, as [T, B, shape...].
  mlir::Value draws(const llvm::Twine &path, nd::ShapeRef shape);

  /// An input: how many times a posterior mean takes each component. Null if there is only one.
  mlir::Value shares();

  /// Lets the entry hold arrays that are quadratic in the channels.
  void allowDense();

  mlir::Type arrayType(nd::ShapeRef shape) { return nd::ArrayType::get(b.getContext(), shape); }

  const frontend::Model &model;

private:
  llvm::StringMap<mlir::Value> parameters;
};

} // namespace cassmc::irgen
