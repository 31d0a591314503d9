! The design of design.c, on a Fortran array and with indices from 1.
program design
  use, intrinsic :: iso_fortran_env, only: real64
  use drsub
  implicit none
  real(real64) :: experiments(3000, 5)
  type(drsub_objective) :: objective
  type(drsub_options) :: options
  type(drsub_solution) :: best
  integer :: row, column

  do concurrent(row=0:2999, column=0:4)
    experiments(row + 1, column + 1) = (mod(row*row*(column + 3) + row*column*column, 4001) - 2000)/1024.0_real64
  end do

  call objective%log_det(DRSUB_KERNEL_LINEAR, experiments)
  call objective%subtract_cost([1.5_real64])
  call options%set(k=8, seed=7)
  call drsub_maximize(objective, options, best)

  print '(i0, 1x, es24.17)', (best%indices(row), best%x(row), row=1, size(best%x))
  print '(a, 1x, es24.17)', 'value', best%value
  call options%free()
  call objective%free()
end program design
