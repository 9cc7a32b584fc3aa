! Two automatic arrays and a function's result, of so many mebibytes in all.
program automatic_arrays
  implicit none
  character(16) :: argument
  integer :: mebibytes
  call get_command_argument(1, argument)
  read (argument, *) mebibytes
  print *, adds_up(mebibytes*131072/3)
contains
  function doubled(values) result(twice)
    real(8), intent(in) :: values(:)
    real(8) :: twice(size(values))
    twice = 2*values
  end function

  logical function adds_up(n)
    integer, intent(in) :: n
    real(8) :: a(n), b(n)
    integer :: i
    do i = 1, n
      a(i) = i
    end do
    b = doubled(a) - a
    adds_up = all(a == b)
  end function
end program
