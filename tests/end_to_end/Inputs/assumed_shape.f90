module smoothing
  implicit none
contains
  subroutine smooth(from, to)
    real, intent(in) :: from(:, :, :)
    real, intent(inout) :: to(:, :, :)
    integer :: i, j, k
    do k = 2, size(from, 3) - 1
      do j = 2, size(from, 2)
        do i = 1, size(from, 1)
          to(i, j, k) = from(i, j - 1, k) / 3 + from(i, j, k - 1) / 5 + from(i, j, k + 1) / 2
        end do
      end do
    end do
  end subroutine smooth

  subroutine advance(one, other)
    real, intent(inout) :: one(:, :, :), other(:, :, :)
    integer :: step
    do step = 1, 6
      call smooth(one, other)
      call smooth(other, one)
    end do
  end subroutine advance
end module smoothing

program assumed_shape
  use smoothing
  implicit none
  real, allocatable :: one(:, :, :), other(:, :, :)
  integer :: k, side
  side = 100 + command_argument_count()
  allocate (one(side, side, 1200), other(side, side, 1200))
  other = 0
  do k = 1, 1200
    one(:, :, k) = mod(k, 17)
  end do
  call advance(one, other)
  call advance(one(:, 3:, 1200:1:-1), other(:, :side - 2, :))
  print '(z8)', sum(one), sum(other)
end program assumed_shape
