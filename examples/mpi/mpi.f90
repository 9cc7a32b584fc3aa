! `use mpi` for flang, which cannot read the module that an MPI built with gfortran has.
module mpi
  implicit none
  include 'mpif.h'
end module mpi
