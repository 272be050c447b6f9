include "dialects/ND/NDBase.td"

def ND_ConstantOp : PureFunctionOp<ND_Dialect, "constant"> {
  let summary = "A small array of known values, in row-major order";
  let description = [{
    ```mlir
    %eye = nd.constant [1.0, 0.0, 0.0, 1.0] : !nd.array<[2, 2]>
    ```
  }];
  let arguments = (ins DenseF64ArrayAttr:$values);
  let results = (outs ND_Reals:$result);
  let assemblyFormat = "custom<Values>($values) attr-dict `:` qualified(type($result))";
  let hasVerifier = 1;
}

def ND_IotaOp : PureFunctionOp<ND_Dialect, "iota"> {
  let summary = "The vector 0, 1, 2, ...";
  let description = [{
    This is how a map reads a loop index. It is never stored.

    ```mlir
    %index = nd.iota : !nd.array<[n], i32>
    ```
  }];
  let results = (outs ND_Integers:$result);
  let assemblyFormat = "attr-dict `:` qualified(type($result))";
  let hasVerifier = 1;
}

def ND_MapOp : Op<ND_Dialect, "map",
                  [Pure, IsolatedFromAbove, AttrSizedOperandSegments, SingleBlock]> {
  let summary = "A scalar function of array elements, summed over some of their indices";
  let description = [{
    The subscripts give each input, and after `->` the result, one character for each axis. A
    letter is a loop index and a digit a fixed position. The body is evaluated at every value of
    the letters, and summed over those that the result lacks. `plus` is added to the sum.

    Products, reductions, transposes, slices, broadcasts and element-wise functions are all this
    one op, so each of differentiation, fusion and code generation is written once.

    ```mlir
    %y = nd.map "ij,j->i" (%a, %x) : (!nd.array<[n, 3]>, !nd.array<[3]>) -> !nd.array<[n]> {
    ^bb0(%aij: f64, %xj: f64):
      %term = arith.mulf %aij, %xj : f64
      nd.yield %term : f64
    }
    ```
  }];
  let arguments = (ins StrAttr:$subscripts, Variadic<ND_Array>:$inputs, Optional<ND_Reals>:$init);
  let results = (outs ND_Array:$result);
  let regions = (region SizedRegion<1>:$region);
  let assemblyFormat = [{
    $subscripts ` ` `(` $inputs `)` (`plus` $init^ `:` qualified(type($init)))? attr-dict
    `:` functional-type($inputs, $result) $region
  }];
  let extraClassDeclaration = [{
    Subscripts parseSubscripts();
    /// The extent of every letter: the result's letters first, then the summed ones.
    LoopExtents getLoops();
    /// The value that the body yields.
    ::mlir::Value getYielded();
    bool isSum();
  }];
  let hasRegionVerifier = 1;
  let hasFolder = 1;
  let hasCanonicalizeMethod = 1;
}

def ND_YieldOp : Op<ND_Dialect, "yield", [Pure, Terminator, HasParent<"MapOp">]> {
  let summary = "Ends the body of a map";
  let description = [{
    ```mlir
    nd.yield %term : f64
    ```
  }];
  let arguments = (ins AnyType:$value);
  let assemblyFormat = "$value attr-dict `:` type($value)";
}

def ND_WindowOp : Op<ND_Dialect, "window", [Pure]> {
  let summary = "Copies a stretch of an array into zeros";
  let description = [{
    The first `leading` and the last `trailing` axes stay as they are. On each side, the axes between
    count as one, and element `from` + j of the source goes to element `to` + j of the result for as
    long as both exist. This one op reshapes, slices and pads, and its transpose is itself with the
    sides swapped.

    ```mlir
    %second = nd.window %states from 2*n to 0 {leading = 1, trailing = 0}
        : (!nd.array<[B, 2*n+8]>) -> !nd.array<[B, 4, 2]>
    ```
  }];
  let arguments = (ins ND_Array:$source, ND_Extent:$from, ND_Extent:$to,
                       ConfinedAttr<I64Attr, [IntNonNegative]>:$leading,
                       ConfinedAttr<I64Attr, [IntNonNegative]>:$trailing);
  let results = (outs ND_Array:$result);
  let assemblyFormat = [{
    $source `from` custom<Extent>($from) `to` custom<Extent>($to) attr-dict
    `:` functional-type($source, $result)
  }];
  let extraClassDeclaration = [{
    /// The axes of the source or the result that count as one.
    ShapeRef middleOf(::mlir::Value array) {
      return ::llvm::cast<ArrayType>(array.getType()).getShape().drop_front(getLeading())
          .drop_back(getTrailing());
    }
  }];
  let hasVerifier = 1;
  let hasFolder = 1;
}

def ND_DetachOp : PureFunctionOp<ND_Dialect, "detach", [SameOperandsAndResultType]> {
  let summary = "The same array, but a constant as far as differentiation goes";
  let description = [{
    ```mlir
    %held = nd.detach %means : (!nd.array<[T, 4]>) -> !nd.array<[T, 4]>
    ```
  }];
  let arguments = (ins ND_Reals:$input);
  let results = (outs ND_Reals:$result);
}

def ND_EigenOp : PureFunctionOp<ND_Dialect, "eigen", [InferTypeOpAdaptor]> {
  let summary = "The eigenvalues and eigenvectors of a positive semi-definite matrix";
  let description = [{
    Values go from the largest down, and row k of `vectors` belongs to value k. What is computed from
    the vectors must not change when the first `split` of them are rotated among themselves, nor when
    the others are. The derivative then needs only the gaps across the split, and stays finite.

    ```mlir
    %values, %vectors = nd.eigen %g {split = 3}
        : (!nd.array<[8, 8]>) -> (!nd.array<[8]>, !nd.array<[8, 8]>)
    ```
  }];
  let arguments = (ins ND_Reals:$matrix, ConfinedAttr<I64Attr, [IntPositive]>:$split);
  let results = (outs ND_Reals:$values, ND_Reals:$vectors);
}

def ND_InverseRootOp : PureFunctionOp<ND_Dialect, "inverse_root", [InferTypeOpAdaptor]> {
  let summary = "The inverse Cholesky factor and log-determinant of a symmetric matrix";
  let description = [{
    The root W is lower triangular with W G W' = I. The first half of the axes index rows.

    A matrix that is not positive definite gives NaN. With a `cutoff`, a row whose pivot does not
    exceed it is left out instead, and is zero in W.

    ```mlir
    %root, %logdet = nd.inverse_root %g : (!nd.array<[4, 4]>) -> (!nd.array<[4, 4]>, !nd.array<[]>)
    ```
  }];
  let arguments = (ins ND_Reals:$matrix, OptionalAttr<F64Attr>:$cutoff);
  let results = (outs ND_Reals:$root, ND_Reals:$logdet);
}

def ND_GroupOp : PureFunctionOp<ND_Dialect, "group"> {
  let summary = "Sorts positions by their key";
  let description = [{
    The positions that hold key k are `members[starts[k]]` to `members[starts[k + 1] - 1]`, in
    increasing order. Keys are at least 0, and less than the length of `starts` minus one.

    ```mlir
    %members, %starts = nd.group %keys
        : (!nd.array<[n], i32>) -> (!nd.array<[n], i32>, !nd.array<[21], i32>)
    ```
  }];
  let arguments = (ins ND_Integers:$keys);
  let results = (outs ND_Integers:$members, ND_Integers:$starts);
  let hasVerifier = 1;
}

def ND_GatherOp : PureFunctionOp<ND_Dialect, "gather", [InferTypeOpAdaptor]> {
  let summary = "result[p, ..., j] = source[..., indices[p, j]]";
  let description = [{
    A negative index gives 0. `distinct` promises that no other index occurs twice, and only then
    can the op be differentiated.

    ```mlir
    %patches = nd.gather %data, %members
        : (!nd.array<[T, n]>, !nd.array<[P, 8], i32>) -> !nd.array<[P, T, 8]>
    ```
  }];
  let arguments = (ins ND_Reals:$source, ND_Integers:$indices, UnitAttr:$distinct);
  let results = (outs ND_Reals:$result);
}

def ND_ScatterOp : PureFunctionOp<ND_Dialect, "scatter"> {
  let summary = "The transpose of an `nd.gather` with distinct indices";
  let description = [{
    What no index names is 0.

    ```mlir
    %data = nd.scatter %patches, %members
        : (!nd.array<[P, T, 8]>, !nd.array<[P, 8], i32>) -> !nd.array<[T, n]>
    ```
  }];
  let arguments = (ins ND_Reals:$source, ND_Integers:$indices);
  let results = (outs ND_Reals:$result);
  let hasVerifier = 1;
}

// Where ranks share the channels, n counts a rank's own and N all of them.

def ND_SumOverRanksOp : PureFunctionOp<ND_Dialect, "sum_over_ranks", [SameOperandsAndResultType]> {
  let summary = "The sum of every rank's array, on every rank";
  let description = [{
    It is taken in place, so nothing else may use the operand.

    ```mlir
    %all = nd.sum_over_ranks %own : (!nd.array<[20, 20]>) -> !nd.array<[20, 20]>
    ```
  }];
  let arguments = (ins ND_Reals:$input);
  let results = (outs ND_Reals:$result);
  let hasVerifier = 1;
}

def ND_GatherChannelsOp : PureFunctionOp<ND_Dialect, "gather_channels"> {
  let summary = "The ranks' arrays side by side along their last axis";
  let description = [{
    ```mlir
    %all = nd.gather_channels %own : (!nd.array<[3, n]>) -> !nd.array<[3, N]>
    ```
  }];
  let arguments = (ins ND_Array:$own);
  let results = (outs ND_Array:$all);
  let hasVerifier = 1;
}

def ND_ScatterSumsOp : PureFunctionOp<ND_Dialect, "scatter_sums"> {
  let summary = "This rank's channels of the sum of every rank's array";
  let description = [{
    ```mlir
    %own = nd.scatter_sums %all : (!nd.array<[20, N]>) -> !nd.array<[20, n]>
    ```
  }];
  let arguments = (ins ND_Reals:$all);
  let results = (outs ND_Reals:$own);
  let hasVerifier = 1;
}

def ND_RoutineOp : Op<ND_Dialect, "routine", [AttrSizedOperandSegments]> {
  let summary = "An op that is no loop nest, applied to buffers";
  let description = [{
    What an op such as `nd.inverse_root` becomes once arrays are buffers. It keeps that op's name
    and attributes, and each target has a generator for it.

    ```mlir
    nd.routine "nd.inverse_root" ins(%g : memref<4x4xf64>)
        outs(%root, %logdet : memref<4x4xf64>, memref<f64>) {}
    ```
  }];
  let arguments = (ins StrAttr:$callee, Arg<Variadic<AnyMemRef>, "", [MemRead]>:$inputs,
                       Arg<Variadic<AnyMemRef>, "", [MemWrite]>:$outputs, DictionaryAttr:$options);
  let assemblyFormat = [{
    $callee `ins` `(` $inputs `:` type($inputs) `)` `outs` `(` $outputs `:` type($outputs) `)`
    $options attr-dict
  }];
}
