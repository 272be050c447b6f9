/* The boundary between the code that cassmc generates and the runtime it is linked with. */
#ifndef CASSMC_RUNTIME_ABI_H
#define CASSMC_RUNTIME_ABI_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
/* NOLINTBEGIN(readability-identifier-naming) */

#define CASSMC_ABI_VERSION 1

/* Workspaces start on a multiple of this many bytes. */
#define CASSMC_ALIGNMENT 64

/* The labels of channels are numbered from 0, and stay below this. */
#define CASSMC_MOST_LABELS 1024

/* The sizes that are known only at run time, as indices into the `sizes` of a call. Where several
 * ranks share the channels, the first counts a rank's own. */
enum cassmc_size {
  CASSMC_CHANNELS,
  CASSMC_BINS,
  CASSMC_TRIALS,
  CASSMC_LENGTH,
  CASSMC_ALL_CHANNELS,
  CASSMC_SIZE_COUNT
};

enum cassmc_element { CASSMC_F64, CASSMC_F32, CASSMC_I32 };

/* An argument of an entry: a dense array in row-major order. */
typedef struct cassmc_array {
  const char *name;
  int64_t element; /* a cassmc_element */
  int64_t rank;
  const int64_t *extents; /* a negative extent e stands for sizes[-1 - e] */
} cassmc_array;

/* A generated function. It keeps no state and allocates nothing. Every size it uses is at least 1.
 * docs/entries.md lists the entries and their arguments. */
typedef struct cassmc_entry {
  const char *name;
  const char *method; /* "closed subspace", "lazy", or "" for an entry without a filter */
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

/* No kernel has more arguments than this. */
#define CASSMC_CUDA_MOST_ARGUMENTS 512

typedef struct cassmc_cuda_kernel {
  const char *name;
  int64_t threads;        /* in a block; grids and blocks have one dimension */
  int64_t argument_count; /* each is eight bytes */
  int64_t shared_bytes;   /* dynamic shared memory; may exceed the 48 KiB that need no opt-in */
} cassmc_cuda_kernel;

/* The same entries for an NVIDIA GPU. Their arrays and workspace are device memory, which they
 * never touch from the host: they only enqueue work, through the functions below. */
typedef struct cassmc_cuda_code {
  const void *fatbin;
  int64_t kernel_count;
  const cassmc_cuda_kernel *kernels;
  const cassmc_entry *entries; /* as many as the program's, and in the same order */
} cassmc_cuda_code;

typedef struct cassmc_program {
  int64_t abi_version;
  const char *model_text;
  const char *settings;     /* JSON: the model with its defaults filled in, and under "compiler"
                               its version, model_file, target, cpu, precision and reduce */
  const char *cpu_features; /* comma-separated: any of avx, avx2, bmi, bmi2, f16c, fma, lzcnt,
                               movbe, popcnt, sse3, sse4.1, sse4.2, ssse3, avx512{f,bw,cd,dq,vl} */
  int64_t entry_count;
  const cassmc_entry *entries;
  const cassmc_cuda_code *cuda; /* null unless compiled with --target cuda */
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
void cassmc_cuda_launch(int64_t kernel, int64_t blocks, int64_t *arguments);

/* As many blocks as can run at once, so that they can wait for one another. The runtime supplies
 * the kernel's last argument: the address of a 32-bit counter that is 0 when the kernel starts. */
void cassmc_cuda_launch_together(int64_t kernel, int64_t *arguments);

/* c = start + alpha op(a) op(b), where op(a) is m x k and op(b) is k x n. All are contiguous and
 * column-major. `start` is null for zero, or `c` itself, or a matrix that does not overlap it. */
void cassmc_cuda_gemm(int64_t transpose_a, int64_t transpose_b, int64_t m, int64_t n, int64_t k,
                      double alpha, const double *a, const double *b, const double *start,
                      double *c);

/* NOLINTEND(readability-identifier-naming) */
#ifdef __cplusplus
}
#endif

#endif
