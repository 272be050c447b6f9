// The part of Open MPI's binary interface that we use. It is opened at run time, so neither the
// build nor a run on one machine needs it.
#pragma once

namespace cassmc::runtime {

class Mpi {
public:
  /// Open MPI's handles are addresses, and those that it predefines are symbols of the library.
  using Handle = void *;

  /// Opens and initialises the library. After that, it ends the job itself if a call fails.
  Mpi();

private:
  void *find(const char *name) const;

  template <typename... Arguments>
  class Function {
  public:
    Function(const Mpi *mpi, const char *name)
        : address(reinterpret_cast<int (*)(Arguments...)>(mpi->find(name))) {}
    void operator()(Arguments... arguments) const { address(arguments...); }

  private:
    int (*address)(Arguments...);
  };

  void *library;

public:
  Handle world = find("ompi_mpi_comm_world");
  Handle byte = find("ompi_mpi_byte"), f32 = find("ompi_mpi_float"), f64 = find("ompi_mpi_double");
  Handle sum = find("ompi_mpi_op_sum"), max = find("ompi_mpi_op_max");
  Handle noHints = find("ompi_mpi_info_null");

  Function<int *, char ***, int, int *> initialize{this, "MPI_Init_thread"};
  Function<> finalize{this, "MPI_Finalize"};
  Function<Handle, int *> rank{this, "MPI_Comm_rank"}, size{this, "MPI_Comm_size"};
  Function<Handle, int, int, Handle, Handle *> splitByType{this, "MPI_Comm_split_type"};
  Function<int, Handle, Handle *> contiguousType{this, "MPI_Type_contiguous"};
  Function<Handle *> commitType{this, "MPI_Type_commit"}, freeType{this, "MPI_Type_free"};
  Function<void *, int, Handle, int, Handle> broadcast{this, "MPI_Bcast"};
  Function<const void *, void *, int, Handle, Handle, Handle> allReduce{this, "MPI_Allreduce"};
  Function<const void *, int, Handle, void *, const int *, const int *, Handle, Handle> allGather{
      this, "MPI_Allgatherv"};
  Function<const void *, void *, const int *, Handle, Handle, Handle> reduceScatter{
      this, "MPI_Reduce_scatter"};
};

} // namespace cassmc::runtime
