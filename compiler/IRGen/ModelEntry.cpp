#include "compiler/IRGen/ModelEntry.h"

using namespace mlir;

namespace cassmc::irgen {

static Location locate(MLIRContext *context, const frontend::Model &model,
                       frontend::Position position) {
  return FileLineColLoc::get(context, model.path, position.line, position.column);
}

ModelEntry::ModelEntry(ModuleOp module, const Twine &name, const frontend::Model &model,
                       bool differentiates)
    : EntryBuilder(module, name, locate(module.getContext(), model, {})), model(model),
      differentiates(differentiates) {}

void ModelEntry::at(frontend::Position position) {
  b.setLoc(locate(b.getContext(), model, position));
}

Value ModelEntry::parameter(const Twine &path, nd::ShapeRef shape) {
  Value value = input("parameters/" + path, shape);
  if (differentiates)
    differentiate(value, "gradient/" + path);
  return value;
}

Value ModelEntry::integers(const Twine &path, nd::ShapeRef shape) {
  return input("parameters/" + path, shape, b.getI32Type());
}

Value ModelEntry::perChannel(const Twine &path, frontend::Located<frontend::Sharing> sharing) {
  at(sharing.position);
  if (sharing.value == frontend::Sharing::PerChannel)
    return parameter(path, nd::channelAxis);
  return nd::einsum(b, ",i->i", {parameter(path, {}), nd::fill(b, nd::channelAxis, 1)});
}

Value ModelEntry::draws(const Twine &path, nd::ShapeRef shape) {
  std::string rest = nd::letters(shape.size());
  return nd::einsum(b, "bt" + rest + "->tb" + rest,
                    input("draws/" + path, nd::join({nd::trialAxis, nd::binAxis}, shape)));
}

void ModelEntry::allowDense() { function->setAttr(nd::denseAttribute, b.getUnitAttr()); }

} // namespace cassmc::irgen
