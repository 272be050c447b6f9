#ifndef CASSMC_ND_BASE
#define CASSMC_ND_BASE

include "mlir/IR/AttrTypeBase.td"
include "mlir/IR/OpBase.td"
include "mlir/Interfaces/InferTypeOpInterface.td"
include "mlir/Interfaces/SideEffectInterfaces.td"

def ND_Dialect : Dialect {
  let name = "nd";
  let cppNamespace = "::cassmc::nd";
  let summary = "Dense arrays whose run-time extents have names";
  let description = [{
    Operators and filters are lowered to this dialect, and differentiated and fused in it.

    Builtin tensors write every unknown extent as `?`. Here it has a name: `n` (channels), `T` (bins),
    `B` (trials), `L` (a length), `N` (all ranks' channels), `P` and `Q` (patches of channels, without and
    with gaps), `D` (a count's bytes), `R` and `S` (regressors), or `C` (courses). So the verifier
    catches a bin axis used as a channel axis, an n x n array is visible in its type, and the
    cost and memory of a function are polynomials known at compile time.

    An extent can also be a formula in one name: `2*n+8` for states side by side, and `n/4` or `T/L`,
    which round up, for an axis cut into parts.
  }];
  let dependentDialects = ["::mlir::arith::ArithDialect", "::mlir::math::MathDialect"];
  let useDefaultTypePrinterParser = 1;
}

def ND_Array : TypeDef<ND_Dialect, "Array"> {
  let mnemonic = "array";
  let summary = "array";
  let description = [{
    An immutable dense array: `!nd.array<[n, 20]>`, or `!nd.array<[B, T, n], f32>`. Elements are
    f64 unless f32, i32 or i8 is written. The last is for data, and has no sign.
  }];
  let parameters = (ins ArrayRefParameter<"int64_t">:$shape, "::mlir::Type":$elementType);
  let assemblyFormat = "`<` custom<Shape>($shape) `` custom<Element>($elementType) `>`";
  let genVerifyDecl = 1;
  let builders = [
    TypeBuilder<(ins "::llvm::ArrayRef<int64_t>":$shape), [{
      return $_get($_ctxt, shape, ::mlir::Float64Type::get($_ctxt));
    }]>
  ];
}

class ND_ArrayOf<string test, string what>
    : ConfinedType<ND_Array, [CPred<"::llvm::cast<::cassmc::nd::ArrayType>($_self)." # test>],
                   what, "::cassmc::nd::ArrayType">;
def ND_Reals : ND_ArrayOf<"getElementType().isFloat()", "array of floats">;
def ND_Integers : ND_ArrayOf<"getElementType().isInteger(32)", "array of i32">;

// An extent or a position, encoded as in Shape.h.
def ND_Extent : TypedSignlessIntegerAttrBase<I64, "int64_t", "extent"> {
  let convertFromStorage = "$_self.getInt()";
}

// An op without side effects, written as `name %operands {attributes} : (types) -> types`.
class PureFunctionOp<Dialect dialect, string mnemonic, list<Trait> traits = []>
    : Op<dialect, mnemonic, traits # [Pure]> {
  let assemblyFormat = "operands attr-dict `:` functional-type(operands, results)";
}

#endif
