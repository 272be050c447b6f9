include "dialects/LinOp/LinOpBase.td"
include "mlir/IR/EnumAttr.td"

def LinOp_Profile : I32EnumAttr<"Profile", "shape of a stationary kernel", [
  I32EnumAttrCase<"Matern12", 0, "matern12">,
  I32EnumAttrCase<"Matern32", 1, "matern32">,
  I32EnumAttrCase<"Matern52", 2, "matern52">,
  I32EnumAttrCase<"Rbf", 3, "rbf">
]> {
  let cppNamespace = "::cassmc::linop";
}

class LinOp_Op<string mnemonic, list<Trait> traits = []>
    : PureFunctionOp<LinOp_Dialect, mnemonic, traits>;

// The result type follows from the operands, and inferring it is what checks their shapes.
class LinOp_InferredOp<string mnemonic> : LinOp_Op<mnemonic, [InferTypeOpAdaptor]>;

class LinOp_ProfiledOp<string mnemonic> : LinOp_InferredOp<mnemonic> {
  let assemblyFormat = "$profile operands attr-dict `:` functional-type(operands, results)";
}

//===-- Leaves --------------------------------------------------------------------------------===//

def LinOp_IdentityOp : LinOp_Op<"identity"> {
  let summary = "The identity";
  let description = [{
    ```mlir
    %i = linop.identity : () -> !linop.op<[n] x [n]>
    ```
  }];
  let results = (outs LinOp_Square:$result);
}

def LinOp_UnitOp : LinOp_Op<"unit"> {
  let summary = "The row that picks one entry of a short vector";
  let description = [{
    ```mlir
    %h = linop.unit {position = 0} : () -> !linop.op<[] x [2]>
    ```
  }];
  let arguments = (ins ConfinedAttr<I64Attr, [IntMinValue<0>, IntMaxValue<9>]>:$position);
  let results = (outs LinOp_Operator:$result);
  let hasVerifier = 1;
}

def LinOp_DenseOp : LinOp_Op<"dense"> {
  let summary = "A stored matrix, with its row axes first";
  let description = [{
    ```mlir
    %s = linop.dense %entries : (!nd.array<[n, 20]>) -> !linop.op<[n] x [20]>
    ```
  }];
  let arguments = (ins ND_Reals:$entries);
  let results = (outs LinOp_Operator:$result);
  let hasVerifier = 1;
}

def LinOp_DiagonalOp : LinOp_InferredOp<"diagonal"> {
  let summary = "A diagonal matrix";
  let description = [{
    ```mlir
    %noise = linop.diagonal %variances : (!nd.array<[n]>) -> !linop.op<[n] x [n]>
    ```
  }];
  let arguments = (ins ND_Reals:$entries);
  let results = (outs LinOp_Operator:$result);
}

def LinOp_BlockSparseOp : LinOp_Op<"block_sparse"> {
  let summary = "A matrix with one entry in each row";
  let description = [{
    Row i holds `weights[i]` in column `block[i]`. A column may be empty.

    ```mlir
    %s = linop.block_sparse %weights, %block
        : (!nd.array<[n]>, !nd.array<[n], i32>) -> !linop.op<[n] x [20]>
    ```
  }];
  let arguments = (ins ND_Reals:$weights, ND_Integers:$block);
  let results = (outs LinOp_Operator:$result);
  let hasVerifier = 1;
}

def LinOp_SelectionOp : LinOp_Op<"selection"> {
  let summary = "A block of rows for each patch, which picks that patch's channels";
  let description = [{
    Row (p, j) holds a 1 in column `members[p, j]`, or nothing if that is negative. Blocks may
    overlap, unless the op is `distinct`. Only then can its transpose be applied.

    ```mlir
    %patches = linop.selection %members : (!nd.array<[P, 8], i32>) -> !linop.op<[P, 8] x [n]>
    ```
  }];
  let arguments = (ins ND_Integers:$members, UnitAttr:$distinct);
  let results = (outs LinOp_Operator:$result);
  let hasVerifier = 1;
}

def LinOp_BlockDiagonalOp : LinOp_Op<"block_diagonal"> {
  let summary = "Square blocks along the diagonal";
  let description = [{
    The last block may reach past the end, and what it holds there is ignored.

    ```mlir
    %noise = linop.block_diagonal %blocks : (!nd.array<[n/4, 4, 4]>) -> !linop.op<[n] x [n]>
    ```
  }];
  let arguments = (ins ND_Reals:$blocks);
  let results = (outs LinOp_Square:$result);
  let extraClassDeclaration = [{
    /// The blocks, and the rows in each.
    ::cassmc::nd::ShapeRef getTiling() { return getBlocks().getType().getShape().drop_back(); }
  }];
  let hasVerifier = 1;
}

def LinOp_InterleavedOp : LinOp_InferredOp<"interleaved"> {
  let summary = "A small matrix for each position along the last axis";
  let description = [{
    It is a Kronecker product with the identity, except that the small factor varies. Keeping the long
    axis last is what lets it be applied in vectors.

    ```mlir
    %moves = linop.interleaved %matrices : (!nd.array<[2, 2, 8]>) -> !linop.op<[2, 8] x [2, 8]>
    ```
  }];
  let arguments = (ins ND_Reals:$matrices);
  let results = (outs LinOp_Operator:$result);
}

def LinOp_WindowOp : LinOp_Op<"window"> {
  let summary = "Ones along one diagonal: it moves a stretch of a vector, as `nd.window` does";
  let description = [{
    It takes one part out of several that lie side by side, and its transpose puts the part back.

    ```mlir
    %second = linop.window from 2*n to 0 : !linop.op<[4, 2] x [2*n+8]>
    ```
  }];
  let arguments = (ins ND_Extent:$from, ND_Extent:$to);
  let results = (outs LinOp_Operator:$result);
  let assemblyFormat = [{
    `from` custom<Extent>($from) `to` custom<Extent>($to) attr-dict `:` qualified(type($result))
  }];
}

def LinOp_KernelOp : LinOp_ProfiledOp<"kernel"> {
  let summary = "The matrix of a stationary kernel between all pairs of points";
  let description = [{
    Entry (i, j) is `linop.radial` of the squared distance between rows i and j of `positions`.

    ```mlir
    %k = linop.kernel matern32 %positions : (!nd.array<[n, 3]>) -> !linop.op<[n] x [n]>
    ```
  }];
  let arguments = (ins LinOp_Profile:$profile, ND_Reals:$positions);
  let results = (outs LinOp_Operator:$result);
}

//===-- Combinations --------------------------------------------------------------------------===//

def LinOp_KronOp : LinOp_InferredOp<"kron"> {
  let summary = "The Kronecker product";
  let description = [{
    ```mlir
    %prior = linop.kron %sigma, %k
        : (!linop.op<[2] x [2]>, !linop.op<[n] x [n]>) -> !linop.op<[2, n] x [2, n]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$left, LinOp_Operator:$right);
  let results = (outs LinOp_Operator:$result);
  let hasFolder = 1;
}

def LinOp_SumOp : LinOp_InferredOp<"sum"> {
  let summary = "The sum of two operators";
  let description = [{
    ```mlir
    %total = linop.sum %k, %noise
        : (!linop.op<[n] x [n]>, !linop.op<[n] x [n]>) -> !linop.op<[n] x [n]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$left, LinOp_Operator:$right);
  let results = (outs LinOp_Operator:$result);
}

def LinOp_ProductOp : LinOp_InferredOp<"product"> {
  let summary = "The matrix product: `right` is applied first";
  let description = [{
    ```mlir
    %basis = linop.product %k, %s
        : (!linop.op<[n] x [n]>, !linop.op<[n] x [20]>) -> !linop.op<[n] x [20]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$left, LinOp_Operator:$right);
  let results = (outs LinOp_Operator:$result);
  let hasFolder = 1;
}

def LinOp_ScaleOp : LinOp_Op<"scale", [SameOperandsAndResultType]> {
  let summary = "An operator times a constant";
  let description = [{
    ```mlir
    %half = linop.scale %k {factor = 0.5} : (!linop.op<[n] x [n]>) -> !linop.op<[n] x [n]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$input, F64Attr:$factor);
  let results = (outs LinOp_Operator:$result);
  let hasFolder = 1;
}

def LinOp_TransposeOp : LinOp_InferredOp<"transpose"> {
  let summary = "The transpose";
  let description = [{
    ```mlir
    %rows = linop.transpose %s : (!linop.op<[n] x [20]>) -> !linop.op<[20] x [n]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$input);
  let results = (outs LinOp_Operator:$result);
  let hasFolder = 1;
}

def LinOp_LowRankOp : LinOp_InferredOp<"low_rank"> {
  let summary = "U U', for a factor U with few columns";
  let description = [{
    ```mlir
    %downdate = linop.low_rank %m : (!linop.op<[2, n] x [20]>) -> !linop.op<[2, n] x [2, n]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$factor);
  let results = (outs LinOp_Operator:$result);
}

def LinOp_CongruenceOp : LinOp_InferredOp<"congruence"> {
  let summary = "X P X': the covariance P carried through the map X";
  let description = [{
    ```mlir
    %seen = linop.congruence %rows, %k
        : (!linop.op<[20] x [n]>, !linop.op<[n] x [n]>) -> !linop.op<[20] x [20]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$map, LinOp_Square:$inner);
  let results = (outs LinOp_Operator:$result);
  let hasFolder = 1;
}

def LinOp_InverseOp : LinOp_Op<"inverse", [SameOperandsAndResultType]> {
  let summary = "The inverse of a symmetric positive definite operator";
  let description = [{
    As for `logdet`, the parts must be positive definite too: the factors of a Kronecker
    product, and the diagonal of a diagonal-plus-low-rank sum.

    ```mlir
    %precision = linop.inverse %noise : (!linop.op<[n] x [n]>) -> !linop.op<[n] x [n]>
    ```
  }];
  let arguments = (ins LinOp_Square:$input);
  let results = (outs LinOp_Square:$result);
  let hasFolder = 1;
}

def LinOp_OrthonormalizeOp : LinOp_InferredOp<"orthonormalize"> {
  let summary = "Columns with the same span that are orthonormal in a metric";
  let description = [{
    The result Q has the shape of `input`. A column that depends on earlier ones becomes zero, and
    over the others Q' `metric` Q is the identity.

    ```mlir
    %q = linop.orthonormalize %s, %noise
        : (!linop.op<[n] x [20]>, !linop.op<[n] x [n]>) -> !linop.op<[n] x [20]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$input, LinOp_Square:$metric);
  let results = (outs LinOp_Operator:$result);
}

//===-- Consumers -----------------------------------------------------------------------------===//

def LinOp_ApplyOp : LinOp_InferredOp<"apply"> {
  let summary = "Applies an operator along some axes of an array";
  let description = [{
    The operator's columns stand in the array from `axis` on, and its rows take their place.

    ```mlir
    %y = linop.apply %h, %states {axis = 1}
        : (!linop.op<[n] x [2, n]>, !nd.array<[B, 2, n]>) -> !nd.array<[B, n]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$input, ND_Reals:$array,
                       ConfinedAttr<I64Attr, [IntNonNegative]>:$axis);
  let results = (outs ND_Reals:$result);
  let hasFolder = 1;
}

def LinOp_ToArrayOp : LinOp_InferredOp<"to_array"> {
  let summary = "All entries of an operator, row axes first";
  let description = [{
    ```mlir
    %entries = linop.to_array %s : (!linop.op<[n] x [20]>) -> !nd.array<[n, 20]>
    ```
  }];
  let arguments = (ins LinOp_Operator:$input);
  let results = (outs ND_Reals:$result);
  let hasFolder = 1;
}

def LinOp_DiagOp : LinOp_InferredOp<"diag"> {
  let summary = "The diagonal entries of an operator";
  let description = [{
    ```mlir
    %variances = linop.diag %k : (!linop.op<[n] x [n]>) -> !nd.array<[n]>
    ```
  }];
  let arguments = (ins LinOp_Square:$input);
  let results = (outs ND_Reals:$result);
  let hasFolder = 1;
}

def LinOp_DiagBlocksOp : LinOp_Op<"diag_blocks"> {
  let summary = "The square blocks along the diagonal of an operator";
  let description = [{
    The result is laid out as for `linop.block_diagonal`, and is finite past the end.

    ```mlir
    %blocks = linop.diag_blocks %k : (!linop.op<[n] x [n]>) -> !nd.array<[n/4, 4, 4]>
    ```
  }];
  let arguments = (ins LinOp_Square:$input);
  let results = (outs ND_Reals:$result);
  let hasVerifier = 1;
}

def LinOp_TraceOp : LinOp_InferredOp<"trace"> {
  let summary = "The sum of the diagonal entries";
  let description = [{
    ```mlir
    %total = linop.trace %k : (!linop.op<[n] x [n]>) -> !nd.array<[]>
    ```
  }];
  let arguments = (ins LinOp_Square:$input);
  let results = (outs ND_Reals:$result);
}

def LinOp_LogDetOp : LinOp_InferredOp<"logdet"> {
  let summary = "The log-determinant of a symmetric positive definite operator";
  let description = [{
    ```mlir
    %logdet = linop.logdet %noise : (!linop.op<[n] x [n]>) -> !nd.array<[]>
    ```
  }];
  let arguments = (ins LinOp_Square:$input);
  let results = (outs ND_Reals:$result);
}

//===-- What a kernel matrix is lowered to ----------------------------------------------------===//
//
// The points are the last axis of every array. Kernel values are computed in the precision of
// `positions`, used at once and never stored; long sums are gathered in f64.

class LinOp_RadialOp<string mnemonic>
    : Op<LinOp_Dialect, mnemonic, [Pure, SameOperandsAndResultType]> {
  let arguments = (ins LinOp_Profile:$profile, AnyFloat:$squaredDistance);
  let results = (outs AnyFloat:$result);
  let assemblyFormat = "$profile $squaredDistance attr-dict `:` type($result)";
}

def LinOp_RadialValueOp : LinOp_RadialOp<"radial"> {
  let summary = "A kernel's value at a squared distance";
  let description = [{
    With r the distance: exp(-r) for `matern12`, (1 + r) exp(-r) for `matern32`,
    (1 + r + r^2 / 3) exp(-r) for `matern52`, and exp(-r^2 / 2) for `rbf`. Lengthscales and
    Matern's sqrt(2 nu) are in the positions already.

    ```mlir
    %k = linop.radial matern32 %squared : f64
    ```
  }];
}

def LinOp_RadialSlopeOp : LinOp_RadialOp<"radial_slope"> {
  let summary = "The derivative of `linop.radial` by the squared distance";
  let description = [{
    It stays finite where points coincide, even at the cusp of `matern12`, so that the zero
    difference between the points cancels it.

    ```mlir
    %slope = linop.radial_slope matern32 %squared : f64
    ```
  }];
}

def LinOp_KernelProductOp : LinOp_ProfiledOp<"kernel_product"> {
  let summary = "result[..., i] = sum over j of k(i, j) vectors[..., j]";
  let description = [{
    ```mlir
    %product = linop.kernel_product rbf %positions, %vectors
        : (!nd.array<[3, n]>, !nd.array<[8, n]>) -> !nd.array<[8, n]>
    ```
  }];
  let arguments = (ins LinOp_Profile:$profile, ND_Reals:$positions, ND_Reals:$vectors);
  let results = (outs ND_Reals:$result);
}

def LinOp_KernelProductAdjointOp : LinOp_ProfiledOp<"kernel_product_adjoint"> {
  let summary = "The cotangents of the operands of `linop.kernel_product`";
  let description = [{
    ```mlir
    %byPositions, %byVectors = linop.kernel_product_adjoint rbf %positions, %vectors, %cotangent
        : (!nd.array<[3, n]>, !nd.array<[8, n]>, !nd.array<[8, n]>)
        -> (!nd.array<[3, n]>, !nd.array<[8, n]>)
    ```
  }];
  let arguments = (ins LinOp_Profile:$profile, ND_Reals:$positions, ND_Reals:$vectors,
                       ND_Reals:$cotangent);
  let results = (outs ND_Reals:$positionsCotangent, ND_Reals:$vectorsCotangent);
}

def LinOp_KernelBlocksOp : LinOp_ProfiledOp<"kernel_blocks"> {
  let summary = "result[c, i] = sum over the j in block c of k(i, j) weights[j]";
  let description = [{
    A kernel matrix times a block-sparse one. Its cost does not depend on the number of blocks.
    `members` and `starts` come from `nd.group`.

    ```mlir
    %product = linop.kernel_blocks rbf %positions, %weights, %members, %starts
        : (!nd.array<[3, n]>, !nd.array<[n]>, !nd.array<[n], i32>, !nd.array<[21], i32>)
        -> !nd.array<[20, n]>
    ```
  }];
  let arguments = (ins LinOp_Profile:$profile, ND_Reals:$positions, ND_Reals:$weights,
                       ND_Integers:$members, ND_Integers:$starts);
  let results = (outs ND_Reals:$result);
}

def LinOp_KernelBlocksAdjointOp : LinOp_ProfiledOp<"kernel_blocks_adjoint"> {
  let summary = "The cotangents of the operands of `linop.kernel_blocks`";
  let description = [{
    ```mlir
    %byPositions, %byWeights = linop.kernel_blocks_adjoint rbf
        %positions, %weights, %members, %starts, %cotangent
        : (!nd.array<[3, n]>, !nd.array<[n]>, !nd.array<[n], i32>, !nd.array<[21], i32>,
           !nd.array<[20, n]>) -> (!nd.array<[3, n]>, !nd.array<[n]>)
    ```
  }];
  let arguments = (ins LinOp_Profile:$profile, ND_Reals:$positions, ND_Reals:$weights,
                       ND_Integers:$members, ND_Integers:$starts, ND_Reals:$cotangent);
  let results = (outs ND_Reals:$positionsCotangent, ND_Reals:$weightsCotangent);
}
