include "dialects/LinOp/LinOpBase.td"
include "mlir/IR/EnumAttr.td"

def SSM_Dialect : Dialect {
  let name = "ssm";
  let cppNamespace = "::cassmc::ssm";
  let summary = "Linear Gaussian state-space models, and scans over time";
  let description = [{
    A model file becomes one `ssm.filter` over processes made of operators. The op says what the
    posterior is, not how to get it, so a pass can read the operators' structure and choose the
    algorithm. Every algorithm ends as `ssm.scan`s over bins.
  }];
  let dependentDialects = ["::cassmc::linop::LinOpDialect"];
  let useDefaultTypePrinterParser = 1;
}

def SSM_Posterior : TypeDef<SSM_Dialect, "Posterior"> {
  let mnemonic = "posterior";
  let summary = "posterior";
  let description = "Gaussian beliefs about the state in every bin of every trial.";
}

def SSM_Process : TypeDef<SSM_Dialect, "Process"> {
  let mnemonic = "process";
  let summary = "process";
  let description = "A Gauss-Markov state, and the linear function of it that is observed.";
}

def SSM_Policy : I32EnumAttr<"Policy", "what a filter's actions are measured in", [
    I32EnumAttrCase<"Fixed", 0, "fixed">,
    I32EnumAttrCase<"Weighted", 1, "weighted">,
    I32EnumAttrCase<"Entropy", 2, "entropy">
  ]> {
  let cppNamespace = "::cassmc::ssm";
}

class SSM_Op<string mnemonic, list<Trait> traits = []>
    : PureFunctionOp<SSM_Dialect, mnemonic, traits> {
  let hasVerifier = 1;
}

def SSM_MaternCovarianceOp : SSM_Op<"matern_covariance"> {
  let summary = "The stationary covariance of a Matern process of variance 1";
  let description = [{
    A process of smoothness p - 1/2 has p states: f, f' / lambda, f'' / lambda^2, ..., with
    lambda = sqrt(2 p - 1) / lengthscale. In these the covariance depends on p alone.

    ```mlir
    %sigma = ssm.matern_covariance : () -> !nd.array<[2, 2]>
    ```
  }];
  let results = (outs ND_Reals:$result);
}

def SSM_MaternTransitionOp : SSM_Op<"matern_transition"> {
  let summary = "The matrix that moves the states of a Matern process on by a time step";
  let description = [{
    There is one for each step and each lengthscale: the result has their axes, and then two more.

    ```mlir
    %a = ssm.matern_transition %step, %lengthscale
        : (!nd.array<[]>, !nd.array<[]>) -> !nd.array<[2, 2]>
    ```
  }];
  let arguments = (ins ND_Reals:$step, ND_Reals:$lengthscale);
  let results = (outs ND_Reals:$result);
}

def SSM_StationaryOp : Op<SSM_Dialect, "stationary", [Pure, SingleBlock]> {
  let summary = "A process that starts from N(0, `prior`) and keeps that covariance";
  let description = [{
    The region gives its transition over a time step, and `readout` takes it to what is observed.

    ```mlir
    %field = ssm.stationary prior(%p) readout(%h) : ... transition {
    ^bb0(%step: !nd.array<[]>):
      ssm.transition %a : !linop.op<[2, n] x [2, n]>
    }
    ```
  }];
  let arguments = (ins LinOp_Square:$prior, LinOp_Operator:$readout);
  let results = (outs SSM_Process:$result);
  let regions = (region SizedRegion<1>:$dynamics);
  let assemblyFormat = [{
    `prior` `(` $prior `)` `readout` `(` $readout `)` attr-dict `:` type(operands)
    `transition` $dynamics
  }];
  let extraClassDeclaration = [{
    /// The operator that the region gives.
    ::mlir::Value getTransition();
  }];
  let hasRegionVerifier = 1;
}

def SSM_TransitionOp : Op<SSM_Dialect, "transition", [Pure, Terminator, HasParent<"StationaryOp">]> {
  let summary = "Ends the region of a stationary process";
  let description = [{
    ```mlir
    ssm.transition %a : !linop.op<[2, n] x [2, n]>
    ```
  }];
  let arguments = (ins LinOp_Square:$input);
  let assemblyFormat = "$input attr-dict `:` qualified(type($input))";
}

def SSM_RecurrenceOp : SSM_Op<"recurrence"> {
  let summary = "A process of a few states, given by its matrices";
  let description = [{
    The state in bin t is `transition` times the state before, plus N(`drifts[t]`, `noises[t]`).
    Before the first bin it is zero, so row 0 of those two gives the initial moments. For
    the states that `diffuse` lists, an initial variance of 0 stands for an infinite one, which only a
    filter whose actions lose nothing can take.

    ```mlir
    %level = ssm.recurrence %a, %drifts, %noises, %h
        : (!nd.array<[2, 2]>, !nd.array<[T, 2]>, !nd.array<[T, 2, 2]>, !linop.op<[n] x [2]>)
        -> !ssm.process
    ```
  }];
  let arguments = (ins ND_Reals:$transition, ND_Reals:$drifts, ND_Reals:$noises,
                       LinOp_Operator:$readout,
                       DefaultValuedOptionalAttr<DenseI64ArrayAttr, "{}">:$diffuse);
  let results = (outs SSM_Process:$result);
}

def SSM_FilterOp : Op<SSM_Dialect, "filter", [Pure, AttrSizedOperandSegments]> {
  let summary = "The computation-aware Kalman filter";
  let description = [{
    `data[trial, bin]` is the sum of independent `processes`, plus `offset`, plus any shifts, plus
    N(0, `noise`). The diagonal operator `observed`, over `[T, n]`, is 1 for the entries that were seen
    and 0 for the rest.

    A shift is known, and of low rank: one of `courses` times its `weights` [r, n]. A course is [T, r]
    if the trials share it, and otherwise [T, B, r].

    The filter conditions on a few projections of the observed entries only, and its covariance is
    wider for what it ignores. The policy says on which:

    | policy | the columns of |
    |---|---|
    | `fixed` | `actions` |
    | `weighted` | the inverse of the observed channels' noise, times `actions` |
    | `entropy` | the bin's generalised eigenvectors of innovation and noise, times `actions` |

    With `gaps`, `observed` is separable, and the channels that a `linop.selection` picks also lack the
    entries where `missing` [T, G] is 1. The actions then stay those of a complete bin, and what the
    missing entries had beyond their closed subspace counts as noise.

    With a `rank`, what the data have taken from the prior covariance is cut to that many directions
    after each bin. With `square`, it is kept as a square matrix rather than as a factor.

    ```mlir
    %filtered = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu) noise(%lambda)
        fixed actions(%s) {rank = 20} : ...
    ```
  }];
  let arguments = (ins ND_Reals:$data, Variadic<SSM_Process>:$processes, ND_Reals:$steps,
                       LinOp_Square:$observed, ND_Reals:$offset,
                       Variadic<ND_Reals>:$courses, Variadic<ND_Reals>:$weights,
                       LinOp_Square:$noise, SSM_Policy:$policy, LinOp_Operator:$actions,
                       Optional<LinOp_Operator>:$gapped, Optional<ND_Reals>:$missing,
                       OptionalAttr<ConfinedAttr<I64Attr, [IntPositive]>>:$rank, UnitAttr:$square);
  let results = (outs SSM_Posterior:$result);
  let assemblyFormat = [{
    $data `of` `(` $processes `)` `steps` `(` $steps `)` `observed` `(` $observed `)`
    `offset` `(` $offset `)` (`shift` `(` $courses^ `:` type($courses) `by` $weights `:` type($weights) `)`)?
    `noise` `(` $noise `)` $policy `actions` `(` $actions `)`
    (`gaps` `(` $gapped^ `:` qualified(type($gapped)) `,` $missing `:` qualified(type($missing)) `)`)? attr-dict `:` qualified(type($data)) `,`
    qualified(type($steps)) `,` qualified(type($observed)) `,` qualified(type($offset)) `,`
    qualified(type($noise)) `,` qualified(type($actions))
  }];
  let hasVerifier = 1;
}

def SSM_ApproximateOp : Op<SSM_Dialect, "approximate", [Pure, IsolatedFromAbove, SingleBlock]> {
  let summary = "A likelihood, and the Gaussian site that stands for it at a normal signal";
  let description = [{
    The region gives E log p(y | signal) for one entry, from the signal's `mean` and `variance` and
    the entries of what else is `given`, which may lack leading axes. The results are that `value`,
    its `slope` in the mean, and the `curvature`, which is -2 times its slope in the variance. Both
    come from differentiating the region.

    ```mlir
    %value, %slope, %curvature = ssm.approximate %mean, %variance, %counts
        : (!nd.array<[n]>, !nd.array<[n]>, !nd.array<[n]>)
        -> (!nd.array<[n]>, !nd.array<[n]>, !nd.array<[n]>) {
    ^bb0(%m: f64, %v: f64, %y: f64):
      ...
      ssm.density %expected : f64
    }
    ```
  }];
  let arguments = (ins ND_Reals:$mean, ND_Reals:$variance, Variadic<ND_Reals>:$given);
  let results = (outs ND_Reals:$value, ND_Reals:$slope, ND_Reals:$curvature);
  let regions = (region SizedRegion<1>:$region);
  let assemblyFormat = "operands attr-dict `:` functional-type(operands, results) $region";
  let extraClassDeclaration = [{
    static ApproximateOp create(Builder &b, ::mlir::Value mean, ::mlir::Value variance,
                                ::mlir::ValueRange given, nd::MapBody formula);
  }];
  let hasRegionVerifier = 1;
}

def SSM_DensityOp : Op<SSM_Dialect, "density", [Pure, Terminator, HasParent<"ApproximateOp">]> {
  let summary = "Ends the region of a likelihood";
  let description = [{
    ```mlir
    ssm.density %expected : f64
    ```
  }];
  let arguments = (ins AnyFloat:$value);
  let assemblyFormat = "$value attr-dict `:` type($value)";
}

def SSM_ConditionOp : SSM_Op<"condition"> {
  let summary = "The exact posterior of a few latent processes, seen through matrices that change";
  let description = [{
    With f the readouts of the `processes` side by side, `values[t]` is `probes[t]` f + N(0, I). The
    results are the smoothed means [T, k] of f and its covariances [T, k, k], in one trial.

    ```mlir
    %means, %covariances = ssm.condition %dt, %probes, %values, %factors
        : (!nd.array<[T]>, !nd.array<[T, 4, 4]>, !nd.array<[T, 4]>, !ssm.process)
        -> (!nd.array<[T, 4]>, !nd.array<[T, 4, 4]>)
    ```
  }];
  let arguments = (ins ND_Reals:$steps, ND_Reals:$probes, ND_Reals:$values,
                       Variadic<SSM_Process>:$processes);
  let results = (outs ND_Reals:$means, ND_Reals:$covariances);
}

def SSM_LanesOp : SSM_Op<"lanes"> {
  let summary = "Many small Kalman filters and smoothers side by side, each with its own covariance";
  let description = [{
    A lane is a stationary process x of p states, with one observation in each bin:

        x[t] = transitions[t] x[t - 1] + noise        cov(x[t]) = variance prior
        values[t] = readout x[t] + N(0, 1 / weights[t])

    A weight of 0 marks a missing value, which must still be finite. The lanes L are the axes of
    `variances`, and come last in every array. They may be actions, trials, cells, or several of
    those. Any axes S of `values` before them are series that share a lane's covariance.

    | array | shape | with v the lane's variance |
    |---|---|---|
    | `values` | [T, S, L] | |
    | `weights` | [T, L], or [T] if shared | |
    | `prior` | [p, p], or [p, p, L] | |
    | `transitions` | [T, p, p, L], less any leading axes of L that share them | With `diagonal`, [T, p, L]. |
    | `startMean`, `lastMean` | [S, p, L] | Before the first bin and after the last, x has the mean v `mean` |
    | `startDowndate`, `lastDowndate` | [p, p, L] | and the covariance v `prior` - v^2 `downdate`. |
    | `innovations` | [T, S, L] | The values less their predictions. |
    | `inflations` | [T, L] | The innovations' variances over the noise's. |
    | `filteredMeans`, `smoothedMeans` | [T, S, L] | `probe` x, by default `readout` x, has the mean v `mean` |
    | `filteredExplained`, `smoothedExplained` | [T, L] | and the prior's variance less v^2 `explained`. |
    | `pulls` | [T, S, L] | The inverse of the values' covariance over all bins, times the values. |

    These units mean that nothing is divided by v, which may be 0. A state of zeros is the prior. The
    last state of one op can start another, so a stream is this op on one bin at a time, and a
    forecast this op with weights of 0.

    ```mlir
    %r:9 = ssm.lanes %values, %weights, %variances, %prior, %readout, %transitions, %mean, %downdate
        : (!nd.array<[T, B, 20]>, !nd.array<[T]>, !nd.array<[20]>, !nd.array<[2, 2]>,
           !linop.op<[] x [2]>, !nd.array<[T, 2, 2]>, !nd.array<[B, 2, 20]>, !nd.array<[2, 2, 20]>)
        -> (!nd.array<[B, 2, 20]>, !nd.array<[2, 2, 20]>, !nd.array<[T, B, 20]>, !nd.array<[T, 20]>,
            !nd.array<[T, B, 20]>, !nd.array<[T, 20]>, !nd.array<[T, B, 20]>, !nd.array<[T, 20]>,
            !nd.array<[T, B, 20]>)
    ```
  }];
  let arguments = (ins ND_Reals:$values, ND_Reals:$weights, ND_Reals:$variances, ND_Reals:$prior,
                       LinOp_Operator:$readout, ND_Reals:$transitions, ND_Reals:$startMean,
                       ND_Reals:$startDowndate, Optional<LinOp_Operator>:$probe, UnitAttr:$diagonal);
  let results = (outs ND_Reals:$lastMean, ND_Reals:$lastDowndate, ND_Reals:$innovations,
                      ND_Reals:$inflations, ND_Reals:$filteredMeans, ND_Reals:$filteredExplained,
                      ND_Reals:$smoothedMeans, ND_Reals:$smoothedExplained, ND_Reals:$pulls);
  let builders = [
    OpBuilder<(ins "::mlir::Value":$values, "::mlir::Value":$weights, "::mlir::Value":$variances,
                   "::mlir::Value":$prior, "::mlir::Value":$readout, "::mlir::Value":$transitions,
                   "::mlir::Value":$startMean, "::mlir::Value":$startDowndate,
                   CArg<"::mlir::Value", "{}">:$probe, CArg<"bool", "false">:$diagonal)>
  ];
  let extraClassDeclaration = [{
    /// The most axes that S and L may have together.
    static constexpr size_t mostAxes = 6;
  }];
}

def SSM_LocalizeOp : SSM_Op<"localize"> {
  let summary = "A filter's posterior, where each patch of channels has further actions of its own";
  let description = [{
    Patch p estimates the channels that block p of `targets` picks. It sees the filter's actions, and
    one by one the channels in block p of `singles`. Both are `linop.selection`s. The marginals of
    any other channel are 0, so those of several such ops add up.

    The filter's gaps must be whole bins and channels. The singles are seen in all its bins, or with
    `observed` [T, n] wherever that is 1.

    ```mlir
    %local = ssm.localize %filtered, %singles, %targets
        : (!ssm.posterior, !linop.op<[P, 96] x [n]>, !linop.op<[P, 32] x [n]>) -> !ssm.posterior
    ```
  }];
  let arguments = (ins SSM_Posterior:$filtered, LinOp_Operator:$singles, LinOp_Operator:$targets,
                       Optional<ND_Reals>:$observed);
  let results = (outs SSM_Posterior:$result);
}

def SSM_PatchLossOp : SSM_Op<"patch_loss"> {
  let summary = "Minus the log likelihood of each patch's channels on their own, summed";
  let description = [{
    It is exact for each patch, and so takes only the model and the data from the filter. `members`
    and `observed` are as the singles of `ssm.localize`, except that patches may not overlap.

    ```mlir
    %loss = ssm.patch_loss %filtered, %members
        : (!ssm.posterior, !linop.op<[P, 96] x [n]>) -> !nd.array<[]>
    ```
  }];
  let arguments = (ins SSM_Posterior:$filtered, LinOp_Operator:$members,
                       Optional<ND_Reals>:$observed);
  let results = (outs ND_Reals:$result);
}

def SSM_SmoothOp : SSM_Op<"smooth"> {
  let summary = "Conditions each bin of a filter's result on the later bins too";
  let description = [{
    ```mlir
    %smoothed = ssm.smooth %filtered : (!ssm.posterior) -> !ssm.posterior
    ```
  }];
  let arguments = (ins SSM_Posterior:$filtered);
  let results = (outs SSM_Posterior:$result);
}

def SSM_LossOp : SSM_Op<"loss"> {
  let summary = "The negative evidence lower bound of a filter, summed over trials and bins";
  let description = [{
    ```mlir
    %loss = ssm.loss %filtered : (!ssm.posterior) -> !nd.array<[]>
    ```
  }];
  let arguments = (ins SSM_Posterior:$filtered);
  let results = (outs ND_Reals:$result);
}

def SSM_MarginalsOp : SSM_Op<"marginals"> {
  let summary = "The mean [B, T, n] and variance [T, n] of the sum of the processes";
  let description = [{
    With `shares`, which are defined before the filter, the mean takes each process that many times.

    ```mlir
    %mean, %variance = ssm.marginals %smoothed
        : (!ssm.posterior) -> (!nd.array<[B, T, n]>, !nd.array<[T, n]>)
    ```
  }];
  let arguments = (ins SSM_Posterior:$posterior, Optional<ND_Reals>:$shares);
  let results = (outs ND_Reals:$mean, ND_Reals:$variance);
}

def SSM_StatesOp : SSM_Op<"states"> {
  let summary = "The mean [B, T, d] and variance [T, d] of a few linear functions of a process's state";
  let description = [{
    `probe` is defined before the filter. That of a field is a Kronecker product, as its readout is.

    ```mlir
    %mean, %variance = ssm.states %smoothed, %level, %probe
        : (!ssm.posterior, !ssm.process, !linop.op<[2] x [2]>) -> (!nd.array<[B, T, 2]>, !nd.array<[T, 2]>)
    ```
  }];
  let arguments = (ins SSM_Posterior:$posterior, SSM_Process:$process, LinOp_Operator:$probe);
  let results = (outs ND_Reals:$mean, ND_Reals:$variance);
}

def SSM_ScanOp : Op<SSM_Dialect, "scan",
                    [RecursiveMemoryEffects, AlwaysSpeculatable, AttrSizedOperandSegments,
                     SingleBlock]> {
  let summary = "A loop over the bins, or over another axis";
  let description = [{
    The body takes the carried values, then one bin of each sliced array. It yields the next
    carried values, values to stack along a new first axis `T`, and values to sum over the bins.
    The results are the last carried values, the stacks and the sums. `over` names another
    extent than `T`.

    A scan over patches, or over tiles of channels, carries nothing, so they run side by side, L at a
    time. So do the trials of a scan that has a filter for each.

    `restartable` promises that a bin whose slices are all zero adds nothing to the sums. The scan can
    then be cut into segments of equal length, which its adjoint recomputes one at a time.

    ```mlir
    %last, %running = ssm.scan carry(%zero : !nd.array<[]>) slice(%xs : !nd.array<[T]>)
        -> !nd.array<[]>, !nd.array<[T]> {
    ^bb0(%before: !nd.array<[]>, %x: !nd.array<[]>):
      %after = nd.map ...
      ssm.yield carry(%after : !nd.array<[]>) stack(%after : !nd.array<[]>)
    }
    ```
  }];
  let arguments = (ins Variadic<ND_Reals>:$inits, Variadic<ND_Array>:$sliced, UnitAttr:$reverse,
                       DefaultValuedAttr<ND_Extent, "::cassmc::nd::binAxis">:$extent,
                       UnitAttr:$restartable);
  let results = (outs Variadic<ND_Array>:$results);
  let regions = (region SizedRegion<1>:$region);
  let assemblyFormat = [{
    (`reverse` $reverse^)? (`restartable` $restartable^)? (`over` custom<Extent>($extent)^)?
    (`carry` `(` $inits^ `:` type($inits) `)`)?
    (`slice` `(` $sliced^ `:` type($sliced) `)`)? attr-dict `->` type($results) $region
  }];
  let extraClassDeclaration = [{
    YieldOp getYield();
    ::mlir::Block::BlockArgListType getCarried();
    ::mlir::Block::BlockArgListType getSlices();
    ::mlir::ResultRange getFinals();
    ::mlir::ResultRange getStacks();
    ::mlir::ResultRange getSums();

    bool isParallel();
    /// Whether it repeats a parallel scan. Each op of its body then runs as it would outside.
    bool isDriver();

    /// The body's view of one bin of `array`, which is added to the sliced arrays if need be.
    ::mlir::Value sliceOf(::mlir::Value array);
  }];
  let hasRegionVerifier = 1;
  let hasCanonicalizeMethod = 1;
}

def SSM_YieldOp : Op<SSM_Dialect, "yield",
                     [Pure, Terminator, AttrSizedOperandSegments, HasParent<"ScanOp">]> {
  let summary = "Ends the body of a scan";
  let description = [{
    ```mlir
    ssm.yield carry(%after : !nd.array<[]>) sum(%term : !nd.array<[]>)
    ```
  }];
  let arguments = (ins Variadic<ND_Reals>:$carried, Variadic<ND_Array>:$stacked,
                       Variadic<ND_Reals>:$summed);
  let assemblyFormat = [{
    (`carry` `(` $carried^ `:` type($carried) `)`)? (`stack` `(` $stacked^ `:` type($stacked) `)`)?
    (`sum` `(` $summed^ `:` type($summed) `)`)? attr-dict
  }];
}

// The operands that describe blocks of channels come all together or not at all.

def SSM_ProjectOp : SSM_Op<"project", [SameVariadicOperandSize]> {
  let summary = "All that the closed subspace needs of the data, in one pass over it";
  let description = [{
    With r = `data[b, t]` - `offset`:

        projections[..., b, t] = sum over i of r[i] basis[i, ...]
        squares[b, t]          = sum over i of r[i]^2 precision[i]
        blockSums[c, b, t]     = sum over the i with block[i] = c of r[i] weights[i]

    It computes in the precision of `data`, and gathers long sums in f64.

    ```mlir
    %projections, %squares = ssm.project %y, %mu, %precision, %basis
        : (!nd.array<[B, T, n], f32>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n, 20]>)
        -> (!nd.array<[20, B, T]>, !nd.array<[B, T]>)
    ```
  }];
  let arguments = (ins ND_Reals:$data, ND_Reals:$offset, ND_Reals:$precision, ND_Reals:$basis,
                       Optional<ND_Reals>:$weights, Optional<ND_Integers>:$block);
  let results = (outs ND_Reals:$projections, ND_Reals:$squares, Optional<ND_Reals>:$blockSums);
}

def SSM_BackProjectOp : SSM_Op<"back_project", [SameVariadicOperandSize]> {
  let summary = "All that the adjoint of `ssm.project` needs of the data, in one pass over it";
  let description = [{
    With r = `data[b, t]` - `offset`, and sums over b and t:

        products[..., i] = sum of r[i] factors[b, t, ...]
        sums[i]          = sum of r[i] weights[b, t]
        squares[i]       = sum of r[i]^2 weights[b, t]
        blockProducts[i] = sum of r[i] blockFactors[b, t, block[i]]

    ```mlir
    %products, %sums, %squares = ssm.back_project %y, %mu, %factors, %weights
        : (!nd.array<[B, T, n], f32>, !nd.array<[n]>, !nd.array<[B, T, 20]>, !nd.array<[B, T]>)
        -> (!nd.array<[20, n]>, !nd.array<[n]>, !nd.array<[n]>)
    ```
  }];
  let arguments = (ins ND_Reals:$data, ND_Reals:$offset, ND_Reals:$factors, ND_Reals:$weights,
                       Optional<ND_Reals>:$blockFactors, Optional<ND_Integers>:$block);
  let results = (outs ND_Reals:$products, ND_Reals:$sums, ND_Reals:$squares,
                      Optional<ND_Reals>:$blockProducts);
}
