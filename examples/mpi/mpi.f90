! `use mpi` for flang, which cannot read the module that an MPI built with gfortran has.
module mpi
  implicit none
  include 'mpif.h'
  ! A program may name these in `use mpi, only`. Any other procedure can be called without.
  external :: MPI_Init, MPI_Init_thread, MPI_Initialized, MPI_Finalize, MPI_Abort
  external :: MPI_Comm_rank, MPI_Comm_size, MPI_Comm_dup, MPI_Comm_split, MPI_Comm_free
  external :: MPI_Send, MPI_Recv, MPI_Isend, MPI_Irecv, MPI_Sendrecv, MPI_Wait, MPI_Waitall
  external :: MPI_Barrier, MPI_Bcast, MPI_Reduce, MPI_Allreduce, MPI_Alltoall
  external :: MPI_Gather, MPI_Gatherv, MPI_Allgather, MPI_Scatter, MPI_Scatterv
  external :: MPI_Dims_create, MPI_Cart_create, MPI_Cart_coords, MPI_Cart_shift
end module mpi
