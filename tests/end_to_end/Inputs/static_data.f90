module fields
  implicit none
  integer, parameter :: n = 12000000
  integer(8) :: in_module(n)
end module

subroutine fill_common
  use fields
  implicit none
  integer(8) :: in_common(n)
  common /shared/ in_common
  integer :: i
  do i = 1, n
    in_common(i) = i
  end do
end subroutine

program static_data
  use fields
  implicit none
  integer(8) :: in_common(n), total
  common /shared/ in_common
  integer :: i
  call fill_common
  do i = 1, n
    in_module(i) = 3 * in_common(i)
  end do
  total = 0
  do i = 1, n
    total = total + in_module(i) - in_common(i)
  end do
  if (total /= int(n, 8) * (n + 1)) error stop 'wrong sum'
end program
