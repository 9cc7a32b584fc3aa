module plates
  implicit none
  type :: plate
    integer :: side
    real(8) :: rate
    real(8), allocatable :: now(:, :), next(:, :)
  end type
contains
  subroutine diffuse(p)
    type(plate), intent(inout) :: p
    integer :: i, j
    do j = 2, p%side - 1
      do i = 2, p%side - 1
        p%next(i, j) = p%now(i, j) + p%rate * (p%now(i, j - 1) + p%now(i, j + 1) - 2 * p%now(i - 1, j))
      end do
    end do
  end subroutine

  subroutine turn(p)
    type(plate), intent(inout) :: p
    real(8), allocatable :: spare(:, :)
    call move_alloc(p%now, spare)
    call move_alloc(p%next, p%now)
    call move_alloc(spare, p%next)
    p%rate = p%rate * 0.9d0
  end subroutine
end module
