program steps
  use plates
  implicit none
  type(plate) :: p
  integer :: step
  p%side = 2000
  p%rate = 0.2d0
  allocate(p%now(p%side, p%side), p%next(p%side, p%side))
  p%now = 1
  p%next = 0
  do step = 1, 14
    call diffuse(p)
    call turn(p)
    write (*, '(a, i3, f8.4)') 'step', step, p%rate
  end do
  print *, sum(p%now)
end program
