#include "compiler/IRGen/ModelEntry.h"

#include "compiler/Frontend/Parameters.h"

using namespace mlir;

namespace cassmc::irgen {

static Location locate(MLIRContext *context, const frontend::Model &model,
                       frontend::Position position) {
  return FileLineColLoc::get(context, model.path, position.line, position.column);
}

ModelEntry::ModelEntry(ModuleOp module, const Twine &name, const frontend::Model &model,
                       bool differentiates)
    : EntryBuilder(module, name, locate(module.getContext(), model, {})), model(model) {
  for (const frontend::Parameter &declared : frontend::parametersOf(model)) {
    const std::string path = declared.path();
    const bool isReal = !declared.declaration->holdsIntegers();
    parameters[path] =
        input("parameters/" + path, declared.extents, isReal ? Type() : b.getI32Type());
    if (differentiates && isReal)
      differentiate(parameters[path], "gradient/" + path);
  }
}

void ModelEntry::at(frontend::Position position) {
  b.setLoc(locate(b.getContext(), model, position));
}

void ModelEntry::differentiateEach(StringRef key) {
  for (const frontend::Component &component : model.components)
    if (const std::string path = component.name + "/" + key.str(); parameter(path))
      differentiate(parameter(path), "gradient/" + path);
}

Value ModelEntry::perChannel(const Twine &path) {
  Value values = parameter(path);
  if (!nd::shapeOf(values).empty())
    return values;
  return nd::einsum(b, ",i->i", {values, nd::fill(b, nd::channelAxis, 1)});
}

/// The channels fall into blocks, one for each area, of which a component reaches some.
Value ModelEntry::restricted(Value rows, const frontend::Component &component) {
  if (!rows || component.labels.empty())
    return rows;
  const int64_t count = std::ssize(model.areas) + 1;
  Value reached = nd::fill(b, count, 0);
  for (auto [index, area] : llvm::enumerate(model.areas))
    if (llvm::is_contained(component.labels, area.front()))
      reached = nd::add(b, reached, linop::unit(b, count, static_cast<int64_t>(index)).toArray());
  const Operator areas =
      linop::blockSparse(b, nd::fill(b, nd::channelAxis, 1), parameter("observations/area"), count);
  return linop::diagonal(b, areas.apply(reached)).apply(rows);
}

Value ModelEntry::draws(const Twine &path, nd::ShapeRef shape) {
  std::string rest = nd::letters(shape.size());
  return nd::einsum(b, "bt" + rest + "->tb" + rest,
                    input("draws/" + path, nd::join({nd::trialAxis, nd::binAxis}, shape)));
}

Value ModelEntry::shares() {
  return model.components.size() > 1 ? input("shares", std::ssize(model.components)) : Value();
}

void ModelEntry::allowDense() { function->setAttr(nd::denseAttribute, b.getUnitAttr()); }

} // namespace cassmc::irgen
