! The Fortran module, procedure by procedure.
module shapes
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
  real(dp) :: last_told(2) = 0
  integer :: points_paid = 0
contains
  subroutine remember(share, value)
    real(dp), intent(in) :: share, value
    last_told = [share, value]
  end subroutine

  real(dp) function hills(x)
    real(dp), intent(in) :: x(:)
    hills = sum([1, 3, 2]*x*(1 - x))
  end function

  real(dp) function hill(q)
    real(dp), intent(in) :: q
    hill = q*(0.6_dp - q)
  end function

  subroutine hills_and_slopes(x, value, gradient)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: value, gradient(:)
    value = hills(x)
    gradient = [1, 3, 2]*(1 - 2*x)
  end subroutine

  subroutine roots(x, values)
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out) :: values(:)
    values = matmul([1.0_dp, 2.0_dp, 3.0_dp], sqrt(x))
    points_paid = points_paid + size(values)
  end subroutine
end module shapes

program interface
  use, intrinsic :: iso_fortran_env, only: int8, int64
  use drsub
  use shapes
  implicit none
  real(dp), parameter :: graph(2, 2) = reshape([0.0_dp, 0.4_dp, 0.1_dp, 0.0_dp], [2, 2])
  real(dp), parameter :: matrix(2, 2) = reshape([2, 1, 1, 3], [2, 2]), worth(4, 1) = reshape([1, 9, 4, 16], [4, 1])
  type(drsub_objective) :: f
  type(drsub_options) :: options, groups, budget, watched, limited, unbounded
  type(drsub_recipe) :: recipe
  type(drsub_stream) :: stream
  type(drsub_solution) :: best
  type(drsub_solution), allocatable :: points(:)
  real(dp) :: argument, value, x(4)
  integer, allocatable :: survivors(:)
  integer(int8), allocatable :: bytes(:)
  integer :: stat

  call options%set(k=1, bound=.true., epsilon=0.1_dp, offline=DRSUB_OFFLINE_AUTO, threads=1, lower=[0.0_dp], upper=[1.0_dp])
  call f%cut(graph)
  call expect_second(0.4_dp)
  call f%revenue(graph)
  call expect_second(sqrt(0.4_dp))
  call f%budget(graph, scale=2.0_dp, units=3.0_dp)
  call expect_second(0.992_dp)
  call f%coverage(graph)
  call expect_second(0.4_dp)
  call f%facility_location(DRSUB_KERNEL_LINEAR, graph, clients=matrix(1:1, :))
  call expect_second(0.8_dp)
  call f%entropy(matrix)
  call expect_second(log(3.0_dp))
  call f%quadratic(-matrix, [0.5_dp, 1.5_dp])
  call expect_second(0.375_dp)
  call f%callback(hills, 3, DRSUB_NON_NEGATIVE)
  call expect_second(0.75_dp)
  call stream%start(f, options)
  call stream%push_indices(3)
  call stream%result(best)
  call expect(all(best%indices == [2]) .and. best%guarantee > 0.1 .and. best%guarantee_note == '')
  call stream%free()

  call f%quadratic(matrix, [1.0_dp, 1.0_dp], stat=stat)
  call expect(stat == DRSUB_ERROR_DATA .and. index(drsub_last_error(), 'positive entry') > 0)
  call f%features(worth)
  call f%evaluate([0.0_dp, 1.0_dp, 0.0_dp, 1.0_dp], value)
  call groups%set_partition([1, 1, 2, 2], [1, 1])
  call groups%set(discrete=.true.)
  call groups%set_given(f, [3], [1.0_dp])
  call drsub_maximize(f, groups, best)
  call expect(abs(value - 5) < 1e-12 .and. all(best%indices == [2, 3]))

  call options%set(low_memory=.true.)
  call stream%start(f, options)
  call stream%push(worth(1:2, :))
  call stream%save('fortran.checkpoint')
  call stream%start(f, options)
  call stream%load('fortran.checkpoint')
  call stream%checkpoint(bytes)
  call stream%start(f, options)
  call stream%restore(bytes(2:), stat)
  call expect(stat == DRSUB_ERROR_CHECKPOINT)
  call stream%restore(bytes)
  call stream%screen(worth(3:4, :), survivors)
  call stream%push(worth(4:4, :), ids=[4_int64])
  call stream%skip(1)
  call stream%result(best)
  call expect(all(survivors == [2]) .and. all(best%indices == [4]) .and. best%elements_seen == 4)

  call drsub_grid_search(hill, 0.1_dp, argument, value)
  call expect(abs(argument - 0.3_dp) < 1e-12)
  call drsub_certified_search(hill, 1e-9_dp, argument, value)
  call drsub_compose([0.5_dp, 0.5_dp, 0.0_dp, 1.0_dp], [0.5_dp, 0.0_dp, 0.0_dp, 0.5_dp], x)
  call expect(abs(value - 0.09_dp) < 1e-9 .and. all(abs(x - [0.75, 0.5, 0.0, 1.0]) < 1e-12))
  call drsub_round([0.5_dp, 0.5_dp, 0.0_dp, 1.0_dp], [1, 1, 2, 2], [1, 1], DRSUB_ROUNDING_SWAP, 0, x)
  call expect(count(x > 0.99) == 2 .and. x(4) > 0.99)

  call drsub_compose([0.5_dp, 0.5_dp], [0.5_dp], x(1:2), stat)
  call expect(stat == DRSUB_ERROR_ARGUMENT .and. index(drsub_last_error(), '2 for y, not 1') > 0)
  call drsub_round([0.5_dp, 0.5_dp], [1, 1], [1], DRSUB_ROUNDING_SWAP, 0, x(1:1), stat)
  call expect(stat == DRSUB_ERROR_ARGUMENT)
  call groups%set_given(f, [1, 2], [1.0_dp], stat)
  call expect(stat == DRSUB_ERROR_ARGUMENT)
  call f%evaluate([1.0_dp], value, stat)
  call expect(stat == DRSUB_ERROR_ARGUMENT)

  call f%callback_with_gradient(hills_and_slopes, 3, DRSUB_CONCAVE)
  call budget%set_option('total', 9.0_dp)
  call drsub_maximize(f, budget, best)
  call expect(abs(best%value - 1.5_dp) < 1e-6 .and. best%upper_bound < 1.50001_dp)
  call recipe%named('features')
  call recipe%set_parameter('bonus', [0.0_dp, 0.0_dp, 0.5_dp, 0.0_dp])
  call recipe%set_parameter('mean_field', .false.)
  call f%build(recipe, worth)
  call drsub_maximize(f, budget, best)
  call expect(index(best%notes, 'only 4 of the total 9') > 0)
  call budget%set_option('k', 2)
  call budget%set_option('discrete', .true.)
  call recipe%named('features')
  call f%build(recipe)
  call stream%start(f, budget)
  call stream%push(worth, weights=[1.0_dp, 4.0_dp, 4.0_dp, 10.0_dp], costs=[0.0_dp, 0.0_dp, 1.0_dp, 0.0_dp])
  call stream%result(best)
  call expect(all(best%indices == [1, 2]))
  call f%build(recipe, worth)
  call budget%set_option('algorithm', 'offline')
  call budget%set_option('weights', [1.0_dp, 1.0_dp, 1.0_dp, 9.0_dp])
  call budget%set_groups([1, 1, 2, 2], [1, 1])
  call budget%set_constraints(reshape([0.0_dp, 0.0_dp, 1.0_dp, 0.0_dp], [1, 4]), [1.0_dp], [huge(1.0_dp)])
  call drsub_maximize(f, budget, best)
  call expect(all(best%indices == [2, 3]))
  call budget%set_option('colour', 1, stat)
  call expect(stat == DRSUB_ERROR_ARGUMENT)

  call f%facility_location(DRSUB_KERNEL_EUCLIDEAN, worth)
  call watched%set(k=2)
  call watched%set_progress(remember)
  call drsub_maximize(f, watched, best)
  call expect(all(best%indices == [3, 4]) .and. all(best%order == [3, 4]) .and. all(abs(best%gains - [-20, 12]) < 1e-9))
  call expect(all(best%representatives == [3, 3, 3, 4]) .and. all(abs(best%loads - [3, 1]) < 1e-12))
  call expect(all(abs(last_told - [1, -8]) < 1e-9))

  call f%callback_batched(roots, 3, DRSUB_NON_NEGATIVE + DRSUB_MONOTONE + DRSUB_CONCAVE)
  call f%set_noise(1e-12_dp)
  call f%set_journal('fortran-calls.csv')
  call limited%set_option('total', 1)
  call limited%set_option('max_calls', 10)
  call drsub_maximize(f, limited, best)
  call expect(best%status == DRSUB_STATUS_CALL_LIMIT .and. best%calls <= 10 .and. best%calls == points_paid)
  call limited%set_option('max_calls', 1000)
  points_paid = 0
  call drsub_maximize(f, limited, best)
  call expect(abs(best%value - sqrt(14.0_dp)) < 1e-4 .and. points_paid < best%calls)

  ! A table without columns gives each element a curve of its own.
  call recipe%named('response')
  call recipe%set_parameter('curve', 'power')
  call recipe%set_parameter('height', [3.0_dp, 4.0_dp])
  call f%build(recipe, matrix(:, 1:0))
  call unbounded%set_option('upper', 100)
  call drsub_frontier(f, unbounded, 'total', [4.0_dp, 1.0_dp], points)
  call expect(all(abs(points%value - [10, 5]) < 1e-4) .and. all(abs(points(2)%gradient - 2.5) < 1e-2))
  call expect(abs(points(2)%total_multiplier(1) - 2.5) < 1e-2 .and. size(points(2)%group_multipliers) == 0)
  call drsub_cheapest(f, unbounded, 15.0_dp, best)
  call expect(abs(best%spent - 9) < 1e-4 .and. best%spent_bound <= 9)
  call drsub_cheapest(f, unbounded, 500.0_dp, best, stat)
  call expect(stat == DRSUB_ERROR_ARGUMENT)

  deallocate (points)
  call unbounded%free()
  call limited%free()
  call watched%free()
  call recipe%free()
  call budget%free()
  call stream%free()
  call groups%free()
  call options%free()
  call f%free()
  print '(a)', 'passed'

contains

  subroutine expect(condition)
    logical, intent(in) :: condition
    integer, save :: count = 0
    count = count + 1
    if (.not. condition) error stop count
  end subroutine

  subroutine expect_second(value)
    real(dp), intent(in) :: value
    call drsub_maximize(f, options, best)
    call expect(all(best%indices == [2]) .and. abs(best%value - value) < 1e-6 .and. best%upper_bound >= best%value)
  end subroutine

end program interface
