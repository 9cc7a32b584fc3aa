program uses_module
  use pagehint
  implicit none
  integer, parameter :: count = 16*1024*1024
  integer(pagehint_length), parameter :: half = 4_pagehint_length*count
  real(8), allocatable :: values(:)

  allocate (values(count))
  values = 1
  call pagehint_prefetch_block(values, 8_pagehint_length, pagehint_write, pagehint_no_tag)
  call pagehint_release_block(values, 8_pagehint_length, 1, pagehint_no_tag)
  call pagehint_prefetch_release_block(values(9), half, pagehint_sweep, values, half, 0, 1_pagehint_tag)
  call pagehint_mark_discardable(values(count/2 + 1), half)
  call pagehint_flush_discardable()
  call pagehint_mark_needed(values(count/2 + 1), half)
  print '(i0, 1x, i0)', nint(sum(values(:count/2))), transfer(values(count/4*3), 0_8)
end program uses_module
