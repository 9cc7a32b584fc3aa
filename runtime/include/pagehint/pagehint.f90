! The pagehint API for Fortran. pagehint.h describes each call.
!
! An address is an array, or the element where the range starts. Lengths are in bytes.
module pagehint
  use, intrinsic :: iso_c_binding, only: c_char, c_int, c_int64_t, c_intptr_t, c_ptrdiff_t
  implicit none
  private :: c_char, c_int, c_int64_t, c_intptr_t, c_ptrdiff_t

  ! The kinds of lengths and tags.
  integer, parameter :: pagehint_length = c_ptrdiff_t
  integer, parameter :: pagehint_tag = c_intptr_t

  integer(pagehint_tag), parameter :: pagehint_no_tag = 0
  integer(c_int), parameter :: pagehint_write = 1
  integer(c_int), parameter :: pagehint_sweep = 2

  interface
    subroutine pagehint_prefetch_block(address, length, flags, tag) bind(c)
      import
      type(*), intent(in) :: address(*)
      integer(pagehint_length), value :: length
      integer(c_int), value :: flags
      integer(pagehint_tag), value :: tag
    end subroutine

    subroutine pagehint_release_block(address, length, priority, tag) bind(c)
      import
      type(*), intent(in) :: address(*)
      integer(pagehint_length), value :: length
      integer(c_int), value :: priority
      integer(pagehint_tag), value :: tag
    end subroutine

    subroutine pagehint_prefetch_release_block(prefetch_address, prefetch_length, flags, &
                                               release_address, release_length, priority, tag) &
      bind(c)
      import
      type(*), intent(in) :: prefetch_address(*), release_address(*)
      integer(pagehint_length), value :: prefetch_length, release_length
      integer(c_int), value :: flags, priority
      integer(pagehint_tag), value :: tag
    end subroutine

    subroutine pagehint_mark_discardable(address, length) bind(c)
      import
      type(*) :: address(*)
      integer(pagehint_length), value :: length
    end subroutine

    subroutine pagehint_mark_needed(address, length) bind(c)
      import
      type(*) :: address(*)
      integer(pagehint_length), value :: length
    end subroutine

    subroutine pagehint_flush_discardable() bind(c)
    end subroutine

    ! The name ends with c_null_char.
    integer(c_int) function pagehint_set_policy(address, length, policy) bind(c)
      import
      type(*), intent(in) :: address(*)
      integer(pagehint_length), value :: length
      character(kind=c_char), intent(in) :: policy(*)
    end function

    integer(c_int64_t) function pagehint_resident_bytes(descriptor, offset, length) bind(c)
      import
      integer(c_int), value :: descriptor
      integer(c_int64_t), value :: offset, length
    end function

    ! No hints for the routine that calls this, or for the innermost loop around the call.
    pure subroutine pagehint_skip_routine() bind(c)
    end subroutine

    pure subroutine pagehint_skip_loop() bind(c)
    end subroutine
  end interface
end module pagehint
