! The stencil in Fortran: allocatable arrays, assumed-shape arguments and array syntax.
program stencil
  implicit none
  integer, parameter :: dp = kind(1.0d0)
  real(dp), allocatable :: current(:, :), next(:, :), spare(:, :)
  real(dp) :: total
  integer :: side, steps, step, i, j

  if (command_argument_count() /= 2) error stop 'usage: stencil SIDE STEPS'
  side = positive_argument(1)
  steps = positive_argument(2)
  allocate (current(side, side), next(side, side))
  do j = 1, side
    do i = 1, side
      current(i, j) = iand((j - 1)*31 + (i - 1)*17, 1023)
      next(i, j) = current(i, j)
    end do
  end do

  do step = 1, steps
    call relax(current, next)
    call move_alloc(current, spare)
    call move_alloc(next, current)
    call move_alloc(spare, next)
  end do

  total = 0
  do j = 1, side
    do i = 1, side
      total = total + current(i, j)**2
    end do
  end do
  print '(f0.4)', total

contains

  subroutine relax(from, to)
    real(dp), intent(in) :: from(:, :)
    real(dp), intent(inout) :: to(:, :)
    integer :: n

    n = size(from, 1)
    to(2:n - 1, 2:n - 1) = 0.25_dp*(from(2:n - 1, 1:n - 2) + from(2:n - 1, 3:n) &
                                    + from(1:n - 2, 2:n - 1) + from(3:n, 2:n - 1))
  end subroutine relax

  integer function positive_argument(position) result(number)
    integer, intent(in) :: position
    character(len=32) :: text
    integer :: status

    call get_command_argument(position, text)
    read (text, *, iostat=status) number
    if (status /= 0 .or. number <= 0) error stop 'the arguments must be positive numbers'
  end function positive_argument

end program stencil
