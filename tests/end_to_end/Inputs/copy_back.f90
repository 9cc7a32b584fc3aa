! A stencil in a module's routine, with OpenMP and an assignment of the whole array.
module relaxation
  implicit none
contains
  subroutine relax(n, from, to)
    integer, intent(in) :: n
    real(8), intent(in) :: from(n, n)
    real(8), intent(inout) :: to(n, n)
    integer :: i, j

    !$omp parallel do private(i)
    do j = 2, n - 1
      do i = 2, n - 1
        to(i, j) = 0.25d0*(from(i - 1, j) + from(i + 1, j) + from(i, j - 1) + from(i, j + 1))
      end do
    end do
  end subroutine relax
end module relaxation

program copy_back
  use relaxation
  implicit none
  real(8), allocatable :: now(:, :), next(:, :)
  character(len=16) :: text
  integer :: n, steps, step, i, j

  call get_command_argument(1, text)
  read (text, *) n
  call get_command_argument(2, text)
  read (text, *) steps
  allocate (now(n, n), next(n, n))
  do j = 1, n
    do i = 1, n
      now(i, j) = mod(i*17 + j*31, 1000)
    end do
  end do
  next = now
  do step = 1, steps
    call relax(n, now, next)
    now = next
  end do
  print '(z16)', sum(now**2)
end program copy_back
