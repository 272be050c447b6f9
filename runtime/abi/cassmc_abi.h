/* The boundary between the code that cassmc generates and the runtime it is linked with. */
#ifndef CASSMC_RUNTIME_ABI_H
#define CASSMC_RUNTIME_ABI_H

#include <math.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
/* NOLINTBEGIN(readability-identifier-naming) */

#define CASSMC_ABI_VERSION 5

/* Workspaces start on a multiple of this many bytes. */
#define CASSMC_ALIGNMENT 64

/* The labels of channels are numbered from 0, and stay below this. */
#define CASSMC_MOST_LABELS 1024

/* Channels that have filters of their own run in tiles of this many, L tiles at a time. */
#define CASSMC_TILE_CHANNELS 32

/* Within this much of a bound, an optimiser's coordinate slows down: see vector.fold. */
#define CASSMC_FOLD_MARGIN 0.1

/* The sizes that are known only at run time, as indices into the `sizes` of a call. Where several
 * ranks share the channels, the first counts a rank's own, and so do the counts of patches. */
enum cassmc_size {
  CASSMC_CHANNELS,
  CASSMC_BINS,
  CASSMC_TRIALS,
  CASSMC_LENGTH,
  CASSMC_ALL_CHANNELS,
  CASSMC_PATCHES,        /* of nearby channels, that are seen in the same bins */
  CASSMC_GAPPED_PATCHES, /* those with single missing entries */
  CASSMC_BYTES,          /* that an entry of counts takes */
  CASSMC_REGRESSORS,     /* the columns and lags of the inputs that drive the channels */
  CASSMC_DRIVES,         /* the same of those that drive latents */
  CASSMC_COURSES,        /* the trend, and one for each condition */
  CASSMC_SIZE_COUNT
};

/* A negative extent e stands for multiple * ceil(size / divisor) + constant. From its lowest bit
 * up, -1 - e holds the size's index, divisor - 1, multiple - 1 and the constant. An argument's
 * divisor is 1, and most are a size alone. */
#define CASSMC_DIVISOR_SHIFT 4
#define CASSMC_MULTIPLE_SHIFT 12
#define CASSMC_CONSTANT_SHIFT 32

enum cassmc_element { CASSMC_F64, CASSMC_F32, CASSMC_I32, CASSMC_U8 };

/* An argument of an entry: a dense array in row-major order. */
typedef struct cassmc_array {
  const char *name;
  int64_t element; /* a cassmc_element */
  int64_t rank;
  const int64_t *extents;
} cassmc_array;

/* A generated function. It keeps no state and allocates nothing. Every size it uses is at least 1.
 * runtime/abi/README.md says what each one does. */
typedef struct cassmc_entry {
  const char *name;
  const char *method; /* "closed subspace", "lazy", "patches", "channels", or "" without a filter */
  int64_t input_count;
  int64_t output_count;
  const cassmc_array *arrays; /* inputs, then outputs */
  /* A double, so that absurd sizes give a large figure rather than an overflow. */
  double (*workspace_bytes)(const int64_t *sizes);
  /* No output may overlap another array. The workspace need not be initialised. */
  void (*run)(const int64_t *sizes, void *const *arrays, void *workspace);
  /* Whether several ranks may call it together, each with its own channels. */
  int64_t shards;
} cassmc_entry;

/* What the values of a parameter must satisfy, besides being finite. */
enum cassmc_constraint {
  CASSMC_ANY_REAL,
  CASSMC_POSITIVE,
  CASSMC_NOT_NEGATIVE,
  CASSMC_SEMIDEFINITE, /* the symmetric part of a square matrix */
  CASSMC_ACTION_INDEX, /* a whole number below the count of actions */
  CASSMC_LABEL_INDEX   /* a whole number below CASSMC_MOST_LABELS */
};

/* How far one step of an optimiser moves a parameter. That depends on the data, so the runtime has
 * the rules, in fitting/optimize/Coordinates.cpp. */
enum cassmc_scale_rule {
  CASSMC_SCALE_NONE,            /* no optimiser moves it */
  CASSMC_SCALE_MEAN,            /* by a share of the channel's deviation */
  CASSMC_SCALE_NOISE,           /* by factors, above a floor */
  CASSMC_SCALE_CORRELATION,     /* by 1 */
  CASSMC_SCALE_LENGTH,          /* by factors; all channels bear on it */
  CASSMC_SCALE_AMPLITUDE,       /* by factors */
  CASSMC_SCALE_UNCERTAINTY,     /* by factors; it is a posterior's own deviation */
  CASSMC_SCALE_INNOVATION,      /* by 1; one bin of a trial bears on it */
  CASSMC_SCALE_POSITION,        /* by a lengthscale */
  CASSMC_SCALE_LOADING,         /* by a typical loading on a factor of variance 1 */
  CASSMC_SCALE_READOUT,         /* the same on a state, allowing for its spread */
  CASSMC_SCALE_TRANSITION,      /* so that a state moves by as much as it is uncertain */
  CASSMC_SCALE_STEP_MEAN,       /* by a state's move in a bin */
  CASSMC_SCALE_STEP_COVARIANCE, /* through a triangular factor */
  CASSMC_SCALE_INITIAL_MEAN,    /* by a state's deviation in the first bin */
  CASSMC_SCALE_INITIAL_COVARIANCE,
  CASSMC_SCALE_ACTION, /* relative to the action's own size */
  CASSMC_SCALE_SHAPE,  /* by factors; one channel's counts bear on it */
  CASSMC_SCALE_WEIGHT, /* by a share of the deviation of what it drives */
  CASSMC_SCALE_ODDS    /* by large factors */
};

/* Where a parameter starts, unless the model file, a fit or a flag gives it. The runtime has these
 * rules too, in fitting/start. */
enum cassmc_start_rule {
  CASSMC_START_STATED, /* the model file always gives it */
  CASSMC_START_ZERO,
  CASSMC_START_MEAN,          /* the channel's mean */
  CASSMC_START_NOISE,         /* the variance that the components leave */
  CASSMC_START_SMOOTHING,     /* the width that best predicts each bin from the others */
  CASSMC_START_TIMESCALE,     /* the lag at which the data's correlation halves */
  CASSMC_START_PERIOD,        /* that of the data's strongest rhythm */
  CASSMC_START_AMPLITUDE,     /* the component's share of the channel's deviation */
  CASSMC_START_POSITIONS,     /* so that channels which vary together lie close */
  CASSMC_START_SPREAD,        /* how far the positions lie from their centre */
  CASSMC_START_LABELS,        /* from --labels */
  CASSMC_START_CENTRES,       /* of clusters of the positions */
  CASSMC_START_LOADINGS,      /* principal components */
  CASSMC_START_LOADING_ERROR, /* the standard error of each loading */
  CASSMC_START_TYPICAL_ERROR, /* that of a typical channel's loadings */
  CASSMC_START_PROCESS_NOISE, /* as stated, times the power of ten that suits the data */
  CASSMC_START_WEIGHTS,       /* one over the channel's deviation */
  CASSMC_START_BLOCKS,        /* clusters of channels */
  CASSMC_START_ACTIONS,       /* those weights in those blocks, or random ones */
  CASSMC_START_DISPERSION,    /* to match how counts differ from their neighbours in time */
  CASSMC_START_ONE,
  CASSMC_START_LOADING_PRIOR,    /* under which the factors hold a part of the channel's variance */
  CASSMC_START_REGRESSION,       /* of what is driven, on the inputs */
  CASSMC_START_REGRESSION_PRIOR, /* the one that gives that regression the most evidence */
  CASSMC_START_AREAS,            /* from --labels */
  CASSMC_START_EVEN_ODDS,
  CASSMC_START_TRIAL_COUNTS, /* from --conditions, or from the conditions that are found */
  CASSMC_START_INFORMATION   /* what a bin tells of a channel */
};

/* What a parameter measures, so that it can be shown in the recording's own units. */
enum cassmc_unit {
  CASSMC_UNIT_NONE, /* it means nothing on its own */
  CASSMC_UNIT_SIGNAL,
  CASSMC_UNIT_DEVIATION, /* of the signal; a row's entries add in squares */
  CASSMC_UNIT_VARIANCE,
  CASSMC_UNIT_TIME,
  CASSMC_UNIT_DISTANCE,
  CASSMC_UNIT_AS_WRITTEN,
  CASSMC_UNIT_NUMBER
};

/* What the model file says of one entry of a parameter. */
typedef struct cassmc_knowledge {
  double value;       /* where it starts, or NaN */
  double least, most; /* infinite where it has no bound */
  /* The mean and one over the standard deviation of a normal prior. Both are 0 without one. */
  double prior_centre, prior_sharpness;
  int64_t prior_in_logs; /* whether that is the prior of its logarithm */
  int64_t fixed;
} cassmc_knowledge;
#define CASSMC_NOTHING_KNOWN {NAN, -HUGE_VAL, HUGE_VAL, 0, 0, 0, 0}

/* A row of the table of parameters. docs/parameters.md lists all that a model can have. */
typedef struct cassmc_parameter {
  cassmc_array array; /* named by its path, such as "field/space/scale" */
  const char *owner;  /* a component's name, "observations" or "actions" */
  int64_t constraint; /* a cassmc_constraint */
  int64_t scale;      /* a cassmc_scale_rule */
  int64_t start;      /* a cassmc_start_rule */
  int64_t unit;       /* a cassmc_unit */
  const char *title;  /* a few words for a table */
  int64_t fixed;      /* whether training leaves it as it starts */
  int64_t given;      /* whether it comes with the recording */
  /* The path of the parameter whose mean row the entries expect to have been subtracted, or "". */
  const char *centred_on;
  double when_lacking; /* what a finished fit means by leaving it out, or NaN if it may not */
  int64_t knowledge_count;
  const cassmc_knowledge *knowledge; /* it repeats to fill the array */
} cassmc_parameter;

/* No kernel has more arguments than this. */
#define CASSMC_CUDA_MOST_ARGUMENTS 512

/* A kernel is given only the value. For a pointer, `reach` is the mark plus the bytes of its array,
 * so that a simulated device can tell one array of a workspace from the next. */
typedef struct cassmc_cuda_argument {
  int64_t value;
  int64_t reach;
} cassmc_cuda_argument;
#define CASSMC_CUDA_REACH_MARK 0x7A55000000000000

typedef struct cassmc_cuda_kernel {
  const char *name;
  int64_t threads;        /* in a block; grids and blocks have one dimension */
  int64_t argument_count; /* each is eight bytes */
  int64_t shared_bytes;   /* dynamic shared memory; may exceed the 48 KiB that need no opt-in */
  int64_t assembled;      /* whether a fatbin would have it */
} cassmc_cuda_kernel;

/* The same entries for an NVIDIA GPU. Their arrays and workspace are device memory, which they
 * never touch from the host: they only enqueue work, through the functions below. */
typedef struct cassmc_cuda_code {
  const char *ptx;    /* all kernels, for a driver to compile */
  const void *fatbin; /* machine code for some GPUs */
  int64_t toolkit;    /* the major version of CUDA that made it */
  int64_t architecture_count;
  const int64_t *architectures; /* of those GPUs: 80 for sm_80 */
  int64_t kernel_count;
  const cassmc_cuda_kernel *kernels;
  const cassmc_entry *entries; /* as many as the program's, and in the same order */
} cassmc_cuda_code;

typedef struct cassmc_program {
  int64_t abi_version;
  const char *model_text;
  const char *settings;     /* JSON: the model with its defaults filled in, and under "compiler"
                               its version, model_file, target, cpu, precision, reduce and decouple */
  const char *cpu_features; /* comma-separated: any of avx, avx2, bmi, bmi2, f16c, fma, lzcnt,
                               movbe, popcnt, sse3, sse4.1, sse4.2, ssse3, avx512{f,bw,cd,dq,vl} */
  int64_t entry_count;
  const cassmc_entry *entries;
  const cassmc_cuda_code *cuda; /* null unless compiled with --target cuda */
  int64_t parameter_count;
  const cassmc_parameter *parameters;
} cassmc_program;

/* Defined by the generated code. */
extern const cassmc_program cassmc_compiled_program;

/* Defined by the runtime: calls task(context, i) for each i in [0, count), on any threads, and
 * returns when all are done. Tasks do not call it. Results do not depend on the number of threads.
 */
void cassmc_parallel_for(int64_t count, void (*task)(void *context, int64_t index), void *context);

/* Defined by the runtime: the eigenvalues of a symmetric matrix from the largest down, and in row k
 * of `vectors` the unit vector of the k-th. A matrix that is not finite gives NaN throughout. */
void cassmc_symmetric_eigen(int64_t size, const double *matrix, double *values, double *vectors);

/* Defined by the runtime: which of how many processes this is. */
int64_t cassmc_rank(void);
int64_t cassmc_rank_count(void);

/* Defined by the runtime, and called by all ranks together, on the memory of the running device.
 * `own` has `rows` rows of this rank's channels, and `all` as many of all `channels`. */
void cassmc_sum_over_ranks(void *values, int64_t element, int64_t count);
void cassmc_gather_channels(void *own, void *all, int64_t element, int64_t rows, int64_t channels);
void cassmc_scatter_sums(void *all, void *own, int64_t element, int64_t rows, int64_t channels);

/* Defined by the runtime: these three enqueue work on one stream. A failure is kept, and reported
 * once the entry has returned. */
void cassmc_cuda_launch(int64_t kernel, int64_t blocks, cassmc_cuda_argument *arguments);

/* As many blocks as can run at once, so that they can wait for one another. The runtime supplies
 * the kernel's last argument: the address of a 32-bit counter that is 0 when the kernel starts. */
void cassmc_cuda_launch_together(int64_t kernel, cassmc_cuda_argument *arguments);

/* c = alpha op(a) op(b) + beta c, `count` times over, where op(a) is m x k and op(b) is k x n. Each
 * matrix is contiguous and column-major, and the next lies its stride of elements further on. */
typedef struct cassmc_cuda_product {
  int64_t element; /* CASSMC_F64 or CASSMC_F32 */
  int64_t transpose_a, transpose_b;
  int64_t m, n, k, count;
  int64_t alpha, beta;
  const void *a, *b;
  void *c;
  int64_t stride_a, stride_b, stride_c;
} cassmc_cuda_product;

void cassmc_cuda_gemm(const cassmc_cuda_product *product);

/* Defined by the runtime: the most shared memory that a block of the running GPU can have. */
int64_t cassmc_cuda_shared_bytes(void);

/* NOLINTEND(readability-identifier-naming) */
#ifdef __cplusplus
}
#endif

#endif
