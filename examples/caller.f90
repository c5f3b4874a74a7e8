! Calls an exported library from Fortran, at the point on the command line.
!
!     littoral export bubble.m --axis s=lin:-20:20:200 -o masters.c
!     cc -O2 -march=native -c masters.c
!     gfortran caller.f90 masters.o -o caller
!     ./caller 7.5 0

program caller
  use, intrinsic :: iso_c_binding, only: c_int, c_double, c_double_complex
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none

  interface
    subroutine masters_shape(variables, masters, orders, lowest_order) bind(c, name="masters_shape")
      import :: c_int
      integer(c_int), intent(out) :: variables, masters, orders, lowest_order
    end subroutine

    function masters_evaluate(point, values, errors) result(status) bind(c, name="masters_evaluate")
      import :: c_int, c_double, c_double_complex
      complex(c_double_complex), intent(in) :: point(*)
      complex(c_double_complex), intent(out) :: values(*)
      real(c_double), intent(out) :: errors(*)
      integer(c_int) :: status
    end function
  end interface

  integer(c_int), parameter :: accurate = 0, inaccurate = 1
  integer(c_int) :: variables, masters, orders, lowest, status
  complex(c_double_complex), allocatable :: point(:), values(:, :)
  real(c_double), allocatable :: errors(:, :)
  integer :: i, k

  call masters_shape(variables, masters, orders, lowest)
  if (command_argument_count() /= 2*variables) then
    write (error_unit, '(a, i0, a)') "usage: caller, then the real and imaginary part of each of ", variables, " variables"
    stop 2
  end if
  point = [(cmplx(argument(2*k - 1), argument(2*k), c_double), k=1, variables)]

  ! The order in eps varies fastest, so here it is the first index.
  allocate (values(lowest:lowest + orders - 1, masters), errors(lowest:lowest + orders - 1, masters))
  status = masters_evaluate(point, values, errors)
  if (status /= accurate) write (error_unit, '(a, i0, a)') "status ", status, ": see masters.h"
  if (status /= accurate .and. status /= inaccurate) stop 1

  do i = 1, masters
    do k = lowest, lowest + orders - 1
      write (*, '(i4, i4, 2es26.16e3, es11.1e3)') i, k, values(k, i), errors(k, i)
    end do
  end do

contains

  function argument(place) result(number)
    integer, intent(in) :: place
    real(c_double) :: number
    character(len=100) :: word
    integer :: problem

    call get_command_argument(place, word)
    problem = verify(trim(word), "0123456789+-.eEdD")
    if (problem == 0) read (word, *, iostat=problem) number
    if (problem /= 0) then
      write (error_unit, '(2a)') trim(word), " is not a number"
      stop 2
    end if
  end function

end program
