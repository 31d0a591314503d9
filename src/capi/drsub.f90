! drsub for Fortran 2018: compile this file with your program, and link with -ldrsub.
!
! A table has one element in each row, data(element, column), and indices count from 1. Every
! procedure has an optional argument `stat`, which receives 0 or an error that drsub_last_error()
! describes; without it, an error stops the program. Call `free` on each objective, recipe, options and
! stream, and do not copy them. drsub.h documents the functions behind these.
include 'drsub_c.f90'

module drsub
  use, intrinsic :: iso_c_binding
  use drsub_c
  implicit none
  private

  public :: drsub_objective, drsub_options, drsub_stream, drsub_solution, drsub_function, drsub_line_function
  public :: drsub_recipe, drsub_function_with_gradient, drsub_batch_function, drsub_listener, drsub_frontier, drsub_cheapest
  public :: drsub_maximize, drsub_grid_search, drsub_certified_search, drsub_compose, drsub_round, drsub_last_error

  integer, parameter :: dp = c_double
  integer, parameter, public :: DRSUB_OK = 0, DRSUB_ERROR_ARGUMENT = 1, DRSUB_ERROR_DATA = 2, DRSUB_ERROR_LIMIT = 3, &
    DRSUB_ERROR_CALLBACK = 4, DRSUB_ERROR_CHECKPOINT = 5, DRSUB_ERROR_IO = 6, DRSUB_ERROR_INTERNAL = 7
  integer, parameter, public :: DRSUB_KERNEL_LINEAR = 0, DRSUB_KERNEL_RBF = 1, DRSUB_KERNEL_PRECOMPUTED = 2, &
    DRSUB_KERNEL_COSINE = 3, DRSUB_KERNEL_EUCLIDEAN = 4, DRSUB_KERNEL_DISTANCES = 5
  integer, parameter, public :: DRSUB_NON_NEGATIVE = 1, DRSUB_MONOTONE = 2, DRSUB_SET_FUNCTION = 4, DRSUB_CONCAVE = 8
  integer, parameter, public :: DRSUB_ALGORITHM_STREAM = 0, DRSUB_ALGORITHM_MULTILINEAR = 1, &
    DRSUB_ALGORITHM_OFFLINE = 2, DRSUB_ALGORITHM_DOUBLE_GREEDY = 3, DRSUB_ALGORITHM_FRANK_WOLFE = 4
  integer, parameter, public :: DRSUB_OFFLINE_AUTO = 0, DRSUB_OFFLINE_GREEDY = 1, DRSUB_OFFLINE_STOCHASTIC = 2, &
    DRSUB_OFFLINE_RANDOM_GREEDY = 3, DRSUB_OFFLINE_GUIDED = 4, DRSUB_OFFLINE_EXACT = 5
  integer, parameter, public :: DRSUB_LINE_SEARCH_AUTO = 0, DRSUB_LINE_SEARCH_GRID = 1
  integer, parameter, public :: DRSUB_ROUNDING_PIPAGE = 0, DRSUB_ROUNDING_SWAP = 1
  integer, parameter, public :: DRSUB_STATUS_COMPLETE = 0, DRSUB_STATUS_INTERRUPTED = 1, &
    DRSUB_STATUS_TIME_LIMIT = 2, DRSUB_STATUS_SEARCH_LIMIT = 3, DRSUB_STATUS_CALL_LIMIT = 4

  abstract interface
    ! The caller's objective. It may be minus infinity. NaN at a feasible point ends the run with an error.
    function drsub_function(x) result(value)
      import :: dp
      real(dp), intent(in) :: x(:)
      real(dp) :: value
    end function

    subroutine drsub_function_with_gradient(x, value, gradient)
      import :: dp
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: value, gradient(:)
    end subroutine

    ! The same at many points: x(:, i) is a point, and values(i) receives its value.
    subroutine drsub_batch_function(x, values)
      import :: dp
      real(dp), intent(in) :: x(:, :)
      real(dp), intent(out) :: values(:)
    end subroutine

    ! Is told the share of a run that is done, and the best value so far.
    subroutine drsub_listener(share, value)
      import :: dp
      real(dp), intent(in) :: share, value
    end subroutine

    function drsub_line_function(q) result(value)
      import :: dp
      real(dp), intent(in) :: q
      real(dp) :: value
    end function
  end interface

  ! What C's `user` pointer points to.
  type :: callback
    procedure(drsub_function), pointer, nopass :: on_points => null()
    procedure(drsub_function_with_gradient), pointer, nopass :: with_gradient => null()
    procedure(drsub_batch_function), pointer, nopass :: on_batches => null()
    procedure(drsub_line_function), pointer, nopass :: on_line => null()
    procedure(drsub_listener), pointer, nopass :: on_progress => null()
  end type

  ! A point, its value, and what is proven about it. With no guarantee, that is 0 and the note says why;
  ! with no upper bound, that is infinite.
  type :: drsub_solution
    integer(c_int64_t), allocatable :: indices(:)
    real(dp), allocatable :: x(:)
    real(dp) :: value = 0, guarantee = 0, upper_bound = 0
    character(:), allocatable :: guarantee_note
    integer(c_int64_t) :: elements_seen = 0, elements_stored = 0, oracle_calls = 0
    integer(c_int) :: status = 0
    ! What may surprise the caller, a line for each.
    character(:), allocatable :: notes
    ! A design's D-efficiency against its upper bound.
    real(dp) :: efficiency = 0
    ! The indices in greedy order, and their gains.
    integer(c_int64_t), allocatable :: order(:)
    real(dp), allocatable :: gains(:)
    ! For facility location: the index that serves each client, or 0; and the demand that each of `indices` serves.
    integer(c_int64_t), allocatable :: representatives(:)
    real(dp), allocatable :: loads(:)
    ! At how many points a callback was evaluated, those from a journal included.
    integer(c_int64_t) :: calls = 0
    ! The marginal return of each of `x`, and what a unit more of each limit is worth. For sets these are empty.
    real(dp), allocatable :: gradient(:), total_multiplier(:), group_multipliers(:), constraint_multipliers(:)
    ! From drsub_cheapest: what the point spends, and a proven lower bound on what any must.
    real(dp) :: spent = 0, spent_bound = 0
  end type

  ! Any built-in objective by the names of the command line: call recipe%named('coverage'), then
  ! recipe%set_parameter('demand', weights), then objective%build(recipe, data).
  type :: drsub_recipe
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: named, free => free_recipe
    procedure, private :: parameter_number, parameter_numbers, parameter_switch, parameter_choice, parameter_table
    generic :: set_parameter => parameter_number, parameter_numbers, parameter_switch, parameter_choice, &
      parameter_table
  end type

  ! Each objective copies its data, which may be left out where a stream is to bring the rows.
  type :: drsub_objective
    private
    type(c_ptr) :: handle = c_null_ptr
    type(callback), pointer :: own => null()
    ! Negative where a stream is to bring the rows.
    integer :: elements = -1
  contains
    procedure :: revenue, budget, log_det, features, quadratic, cut, coverage, facility_location, entropy
    procedure :: callback => objective_callback, subtract_cost, evaluate, free => free_objective
    procedure :: build, callback_with_gradient, callback_batched, set_noise, set_journal
  end type

  type :: drsub_options
    private
    type(c_ptr) :: handle = c_null_ptr
    type(callback), pointer :: own => null()
  contains
    procedure :: set, set_knapsack, set_partition, set_given, free => free_options
    procedure :: set_groups, set_constraints, set_progress
    procedure, private :: option_number, option_numbers, option_count, option_switch, option_choice
    ! Any option by the name of its flag: call options%set_option('exactly', .true.).
    generic :: set_option => option_number, option_numbers, option_count, option_switch, option_choice
  end type

  ! A stream on a callback objective must be freed before that objective.
  type :: drsub_stream
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: start, push, push_indices, result => stream_result, screen, skip, save, load, free => free_stream
    procedure :: checkpoint, restore
  end type

contains

  function text(pointer) result(string)
    type(c_ptr), intent(in) :: pointer
    character(:), allocatable :: string
    character(kind=c_char), pointer :: characters(:)
    call c_f_pointer(pointer, characters, [c_strlen(pointer)])
    string = transfer(characters, repeat(' ', size(characters)))
  end function

  function drsub_last_error() result(message)
    character(:), allocatable :: message
    message = text(c_last_error())
  end function

  subroutine report(status, stat)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(:), allocatable :: message
    if (present(stat)) stat = status
    if (present(stat) .or. status == DRSUB_OK) return
    message = 'drsub (whose messages count from 0): '//drsub_last_error()
    error stop message
  end subroutine

  ! DRSUB_OK if two arrays are equally long, and otherwise an error that names the second.
  function same_length(expected, found, name) result(status)
    integer, intent(in) :: expected, found
    character(*), intent(in) :: name
    integer(c_int) :: status
    status = c_check_length(name//c_null_char, wide(expected), wide(found))
  end function

  elemental function wide(number)
    integer, intent(in) :: number
    integer(c_size_t) :: wide
    wide = int(number, c_size_t)
  end function

  function or_else(value, default)
    real(dp), intent(in), optional :: value
    real(dp), intent(in) :: default
    real(dp) :: or_else
    or_else = default
    if (present(value)) or_else = value
  end function

  ! A table for C, which is null if there is no data. One without columns only numbers its rows.
  function table(data, rows, ids, weights, costs) result(status)
    real(dp), intent(in), optional :: data(:, :), weights(:), costs(:)
    type(c_ptr), intent(out) :: rows
    integer(c_int64_t), intent(in), optional :: ids(:)
    integer(c_int) :: status
    rows = c_null_ptr
    status = DRSUB_OK
    if (present(data)) then
      if (size(data, 2) == 0) then
        status = c_rows_indices(size(data, 1, c_size_t), rows)
      else
        status = c_rows_dense(data, size(data, 1, c_size_t), size(data, 2, c_size_t), 1_c_int, rows)
      end if
    end if
    if (present(ids) .and. status == DRSUB_OK) status = c_rows_set_ids(rows, int(ids - 1, c_size_t), wide(size(ids)))
    if (present(weights) .and. status == DRSUB_OK) status = c_rows_set_weights(rows, weights, wide(size(weights)))
    if (present(costs) .and. status == DRSUB_OK) status = c_rows_set_costs(rows, costs, wide(size(costs)))
  end function

  ! Starts an objective anew, on a table of its data.
  function begin(self, data, rows) result(status)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in), optional :: data(:, :)
    type(c_ptr), intent(out) :: rows
    integer(c_int) :: status
    call self%free()
    if (present(data)) self%elements = size(data, 1)
    status = table(data, rows)
  end function

  subroutine finish(rows, status, stat)
    type(c_ptr), intent(in) :: rows
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    call c_rows_free(rows)
    call report(status, stat)
  end subroutine

  subroutine revenue(self, data, exponent, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in), optional :: data(:, :), exponent
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_revenue(rows, or_else(exponent, 0.5_dp), self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine budget(self, data, scale, units, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in), optional :: data(:, :), scale, units
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_budget(rows, or_else(scale, 1.0_dp), or_else(units, 1.0_dp), self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine log_det(self, kernel, data, gamma, noise, stat)
    class(drsub_objective), intent(inout) :: self
    integer, intent(in) :: kernel
    real(dp), intent(in), optional :: data(:, :), gamma, noise
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_log_det(rows, kernel, or_else(gamma, 0.0_dp), or_else(noise, 1.0_dp), &
      self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine features(self, data, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in), optional :: data(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_features(rows, self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine quadratic(self, data, linear, constant, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in) :: data(:, :), linear(:)
    real(dp), intent(in), optional :: constant
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_quadratic(rows, linear, wide(size(linear)), or_else(constant, 0.0_dp), &
      self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine cut(self, data, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in), optional :: data(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_cut(rows, self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine coverage(self, data, scale, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in), optional :: data(:, :), scale
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_coverage(rows, or_else(scale, 1.0_dp), self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine entropy(self, data, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in) :: data(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_entropy(rows, self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine facility_location(self, kernel, data, gamma, clients, stat)
    class(drsub_objective), intent(inout) :: self
    integer, intent(in) :: kernel
    real(dp), intent(in), optional :: data(:, :), gamma, clients(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows, client_rows
    integer(c_int) :: status
    client_rows = c_null_ptr
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = table(clients, client_rows)
    if (status == DRSUB_OK) status = c_facility_location(rows, kernel, or_else(gamma, 0.0_dp), client_rows, self%handle)
    call c_rows_free(client_rows)
    call finish(rows, status, stat)
  end subroutine

  ! The caller's own function of `count` coordinates. `declared` is a sum of DRSUB_NON_NEGATIVE and its like.
  subroutine objective_callback(self, function, count, declared, stat)
    class(drsub_objective), intent(inout) :: self
    procedure(drsub_function) :: function
    integer, intent(in) :: count, declared
    integer, intent(out), optional :: stat
    call self%free()
    allocate (self%own)
    self%elements = count
    self%own%on_points => function
    call report(c_callback(c_funloc(call_on_point), wide(count), c_loc(self%own), declared, self%handle), stat)
  end subroutine

  function call_on_point(x, count, user, value) result(status) bind(c, name='')
    integer(c_size_t), value :: count
    real(dp), intent(in) :: x(count)
    type(c_ptr), value :: user
    real(dp), intent(out) :: value
    integer(c_int) :: status
    type(callback), pointer :: own
    call c_f_pointer(user, own)
    value = own%on_points(x)
    status = 0
  end function

  ! The same for a subroutine that also gives the gradient, which then takes far fewer calls.
  subroutine callback_with_gradient(self, function, count, declared, stat)
    class(drsub_objective), intent(inout) :: self
    procedure(drsub_function_with_gradient) :: function
    integer, intent(in) :: count, declared
    integer, intent(out), optional :: stat
    call self%free()
    allocate (self%own)
    self%elements = count
    self%own%with_gradient => function
    call report(c_callback_with_gradient(c_funloc(call_with_gradient), wide(count), c_loc(self%own), declared, &
      self%handle), stat)
  end subroutine

  function call_with_gradient(x, count, user, value, gradient) result(status) bind(c, name='')
    integer(c_size_t), value :: count
    real(dp), intent(in) :: x(count)
    type(c_ptr), value :: user
    real(dp), intent(out) :: value, gradient(count)
    integer(c_int) :: status
    type(callback), pointer :: own
    call c_f_pointer(user, own)
    call own%with_gradient(x, value, gradient)
    status = 0
  end function

  ! The same for a subroutine that evaluates many points at once, as an MPI code can on its ranks.
  subroutine callback_batched(self, function, count, declared, stat)
    class(drsub_objective), intent(inout) :: self
    procedure(drsub_batch_function) :: function
    integer, intent(in) :: count, declared
    integer, intent(out), optional :: stat
    call self%free()
    allocate (self%own)
    self%elements = count
    self%own%on_batches => function
    call report(c_callback_batched(c_funloc(call_on_batch), wide(count), c_loc(self%own), declared, self%handle), stat)
  end subroutine

  function call_on_batch(x, points, count, user, values) result(status) bind(c, name='')
    integer(c_size_t), value :: points, count
    real(dp), intent(in) :: x(count, points)
    type(c_ptr), value :: user
    real(dp), intent(out) :: values(points)
    integer(c_int) :: status
    type(callback), pointer :: own
    call c_f_pointer(user, own)
    call own%on_batches(x, values)
    status = 0
  end function

  ! Declares that each value of a callback may be off by so much.
  subroutine set_noise(self, noise, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in) :: noise
    integer, intent(out), optional :: stat
    call report(c_callback_set_noise(self%handle, noise), stat)
  end subroutine

  ! Appends every evaluation of a callback to a CSV file, and takes a point that the file holds from there.
  subroutine set_journal(self, path, stat)
    class(drsub_objective), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call report(c_callback_set_journal(self%handle, trim(path)//c_null_char), stat)
  end subroutine

  function call_on_line(q, user, value) result(status) bind(c, name='')
    real(dp), value :: q
    type(c_ptr), value :: user
    real(dp), intent(out) :: value
    integer(c_int) :: status
    type(callback), pointer :: own
    call c_f_pointer(user, own)
    value = own%on_line(q)
    status = 0
  end function

  ! One cost for all elements, or one for each.
  subroutine subtract_cost(self, costs, stat)
    class(drsub_objective), intent(inout) :: self
    real(dp), intent(in) :: costs(:)
    integer, intent(out), optional :: stat
    call report(c_subtract_cost(self%handle, costs, wide(size(costs))), stat)
  end subroutine

  ! The value at the point whose coordinates are x.
  subroutine evaluate(self, x, value, stat)
    class(drsub_objective), intent(in) :: self
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: value
    integer, intent(out), optional :: stat
    integer :: at
    integer(c_int) :: status
    status = DRSUB_OK
    if (self%elements >= 0) status = same_length(self%elements, size(x), 'x')
    if (status == DRSUB_OK) status = c_evaluate(self%handle, wide([(at - 1, at = 1, size(x))]), x, wide(size(x)), value)
    call report(status, stat)
  end subroutine

  subroutine free_objective(self)
    class(drsub_objective), intent(inout) :: self
    call c_objective_free(self%handle)
    self%handle = c_null_ptr
    self%elements = -1
    if (associated(self%own)) deallocate (self%own)
  end subroutine

  function made(self) result(handle)
    class(drsub_options), intent(inout) :: self
    type(c_ptr) :: handle
    if (.not. c_associated(self%handle)) call report(c_options_new(self%handle))
    handle = self%handle
  end function

  ! Sets the options that are named: call options%set(k=10, bound=.true.). The ends of the box have one
  ! entry for all elements, or one for each.
  subroutine set(self, k, algorithm, discrete, bound, total, offline, epsilon, tau, thesis_parameters, &
    line_search, low_memory, rounding, samples, steps, search_limit, seed, threads, time_limit, lower, upper, stat)
    class(drsub_options), intent(inout) :: self
    integer, intent(in), optional :: k, algorithm, offline, line_search, rounding, samples, steps, search_limit, &
      seed, threads
    logical, intent(in), optional :: discrete, bound, thesis_parameters, low_memory
    real(dp), intent(in), optional :: total, epsilon, tau, time_limit, lower(:), upper(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: handle
    integer(c_int) :: status
    handle = made(self)
    status = DRSUB_OK
    if (present(k)) status = max(status, c_set_k(handle, wide(k)))
    if (present(algorithm)) status = max(status, c_set_algorithm(handle, algorithm))
    if (present(discrete)) status = max(status, c_set_discrete(handle, logical(discrete, c_bool)))
    if (present(bound)) status = max(status, c_set_bound(handle, logical(bound, c_bool)))
    if (present(total)) status = max(status, c_set_total(handle, total))
    if (present(offline)) status = max(status, c_set_offline(handle, offline))
    if (present(epsilon)) status = max(status, c_set_epsilon(handle, epsilon))
    if (present(tau)) status = max(status, c_set_tau(handle, tau))
    if (present(thesis_parameters)) status = max(status, c_set_thesis_parameters(handle, logical(thesis_parameters, c_bool)))
    if (present(line_search)) status = max(status, c_set_line_search(handle, line_search))
    if (present(low_memory)) status = max(status, c_set_low_memory(handle, logical(low_memory, c_bool)))
    if (present(rounding)) status = max(status, c_set_rounding(handle, rounding))
    if (present(samples)) status = max(status, c_set_samples(handle, wide(samples)))
    if (present(steps)) status = max(status, c_set_steps(handle, wide(steps)))
    if (present(search_limit)) status = max(status, c_set_search_limit(handle, int(search_limit, c_int64_t)))
    if (present(seed)) status = max(status, c_set_seed(handle, int(seed, c_int64_t)))
    if (present(threads)) status = max(status, c_set_threads(handle, wide(threads)))
    if (present(lower)) status = max(status, c_set_lower(handle, lower, wide(size(lower))))
    if (present(upper)) status = max(status, c_set_upper(handle, upper, wide(size(upper))))
    if (present(time_limit)) status = max(status, c_set_time_limit(handle, time_limit))
    call report(status, stat)
  end subroutine

  subroutine set_knapsack(self, weights, total, stat)
    class(drsub_options), intent(inout) :: self
    real(dp), intent(in) :: weights(:), total
    integer, intent(out), optional :: stat
    call report(c_set_knapsack(made(self), weights, wide(size(weights)), total), stat)
  end subroutine

  ! Element e is in group groups(e), which may give capacities(groups(e)).
  subroutine set_partition(self, groups, capacities, stat)
    class(drsub_options), intent(inout) :: self
    integer, intent(in) :: groups(:), capacities(:)
    integer, intent(out), optional :: stat
    call report(c_set_partition(made(self), wide(groups - 1), wide(size(groups)), &
      wide(max(capacities, 0)), wide(size(capacities))), stat)
  end subroutine

  ! Rows of the objective's data that are already chosen, with their amounts.
  subroutine set_given(self, objective, indices, x, stat)
    class(drsub_options), intent(inout) :: self
    type(drsub_objective), intent(in) :: objective
    integer, intent(in) :: indices(:)
    real(dp), intent(in) :: x(:)
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    status = same_length(size(indices), size(x), 'x')
    if (status == DRSUB_OK) status = c_set_given(made(self), objective%handle, wide(indices - 1), x, wide(size(x)))
    call report(status, stat)
  end subroutine

  subroutine free_options(self)
    class(drsub_options), intent(inout) :: self
    call c_options_free(self%handle)
    if (associated(self%own)) deallocate (self%own)
    self%handle = c_null_ptr
  end subroutine

  include 'drsub_by_name.inc'

  ! Copies a solution out of its handle, and frees that.
  subroutine collect(status, handle, solution, stat)
    integer(c_int), intent(in) :: status
    type(c_ptr), intent(in) :: handle
    type(drsub_solution), intent(out) :: solution
    integer, intent(out), optional :: stat
    integer(c_size_t) :: count, ordered, clients, slopes
    integer(c_size_t), allocatable :: indices(:), representatives(:)
    type(c_ptr) :: note
    call report(status, stat)
    if (status /= DRSUB_OK) return
    call report(c_solution_size(handle, count))
    allocate (indices(count), solution%x(count))
    call report(c_solution_point(handle, indices, solution%x, count))
    solution%indices = indices + 1
    allocate (solution%gains(count))
    call report(c_solution_order(handle, indices, solution%gains, count, ordered))
    solution%order = indices(:ordered) + 1
    solution%gains = solution%gains(:ordered)
    call report(c_solution_clients(handle, clients))
    allocate (representatives(clients), solution%loads(merge(count, clients, clients > 0)))
    call report(c_solution_representatives(handle, representatives, clients, solution%loads, count))
    ! C's largest size is -1 here, which becomes 0.
    solution%representatives = representatives + 1
    call report(c_solution_guarantee_note(handle, note))
    solution%guarantee_note = text(note)
    call report(c_solution_notes(handle, note))
    solution%notes = text(note)
    call report(c_solution_efficiency(handle, solution%efficiency))
    call report(c_solution_value(handle, solution%value))
    call report(c_solution_guarantee(handle, solution%guarantee))
    call report(c_solution_upper_bound(handle, solution%upper_bound))
    call report(c_solution_elements_seen(handle, solution%elements_seen))
    call report(c_solution_elements_stored(handle, solution%elements_stored))
    call report(c_solution_oracle_calls(handle, solution%oracle_calls))
    call report(c_solution_calls(handle, solution%calls))
    call report(c_solution_status(handle, solution%status))
    call report(c_solution_spent(handle, solution%spent, solution%spent_bound))
    allocate (solution%gradient(count))
    call report(c_solution_gradient(handle, solution%gradient, count, slopes))
    solution%gradient = solution%gradient(:slopes)
    call collect_multipliers(handle, 'total', solution%total_multiplier)
    call collect_multipliers(handle, 'groups', solution%group_multipliers)
    call collect_multipliers(handle, 'constraints', solution%constraint_multipliers)
    call c_solution_free(handle)
  end subroutine

  subroutine collect_multipliers(handle, name, values)
    type(c_ptr), intent(in) :: handle
    character(*), intent(in) :: name
    real(dp), allocatable, intent(out) :: values(:)
    integer(c_size_t) :: count
    call report(c_solution_multipliers(handle, name//c_null_char, capacity=0_c_size_t, count=count))
    allocate (values(count))
    call report(c_solution_multipliers(handle, name//c_null_char, values, size(values, kind=c_size_t), count))
  end subroutine

  ! A solution for each of the limits, which `name` says are those of 'total' or of 'k'.
  subroutine drsub_frontier(objective, options, name, limits, solutions, stat)
    type(drsub_objective), intent(in) :: objective
    type(drsub_options), intent(in) :: options
    character(*), intent(in) :: name
    real(dp), intent(in) :: limits(:)
    type(drsub_solution), allocatable, intent(out) :: solutions(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: handles(size(limits))
    integer(c_int) :: status
    integer :: place
    status = c_frontier(objective%handle, options%handle, trim(name)//c_null_char, limits, wide(size(limits)), handles)
    call report(status, stat)
    allocate (solutions(merge(size(limits), 0, status == DRSUB_OK)))
    do place = 1, size(solutions)
      call collect(DRSUB_OK, handles(place), solutions(place))
    end do
  end subroutine

  ! The feasible point with the least sum of weights times amounts whose value is at least the target.
  subroutine drsub_cheapest(objective, options, target, solution, stat)
    type(drsub_objective), intent(in) :: objective
    type(drsub_options), intent(in) :: options
    real(dp), intent(in) :: target
    type(drsub_solution), intent(out) :: solution
    integer, intent(out), optional :: stat
    type(c_ptr) :: handle
    integer(c_int) :: status
    status = c_cheapest(objective%handle, options%handle, target, handle)
    call collect(status, handle, solution, stat)
  end subroutine

  ! If a run on a callback fails, the solution is the best feasible point that it had evaluated, if there is one.
  subroutine drsub_maximize(objective, options, solution, stat)
    type(drsub_objective), intent(in) :: objective
    type(drsub_options), intent(in) :: options
    type(drsub_solution), intent(out) :: solution
    integer, intent(out), optional :: stat
    type(c_ptr) :: handle
    integer(c_int) :: status
    status = c_maximize(objective%handle, options%handle, handle)
    call report(status, stat)
    if (status /= DRSUB_OK) call report(c_last_best(handle))
    if (c_associated(handle)) call collect(DRSUB_OK, handle, solution)
  end subroutine

  subroutine start(self, objective, options, stat)
    class(drsub_stream), intent(inout) :: self
    type(drsub_objective), intent(in) :: objective
    type(drsub_options), intent(in) :: options
    integer, intent(out), optional :: stat
    call self%free()
    call report(c_stream_new(objective%handle, options%handle, self%handle), stat)
  end subroutine

  ! Reads rows, numbered on from the last unless `ids` names them, perhaps with their weights and costs.
  subroutine push(self, data, ids, stat, weights, costs)
    class(drsub_stream), intent(inout) :: self
    real(dp), intent(in) :: data(:, :)
    real(dp), intent(in), optional :: weights(:), costs(:)
    integer(c_int64_t), intent(in), optional :: ids(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = table(data, rows, ids, weights, costs)
    if (status == DRSUB_OK) status = c_stream_push(self%handle, rows)
    call finish(rows, status, stat)
  end subroutine

  ! Reads the next `count` elements of an objective that holds a matrix or is a callback.
  subroutine push_indices(self, count, stat)
    class(drsub_stream), intent(inout) :: self
    integer, intent(in) :: count
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    call report(c_rows_indices(wide(max(count, 0)), rows))
    call finish(rows, c_stream_push(self%handle, rows), stat)
  end subroutine

  subroutine stream_result(self, solution, stat)
    class(drsub_stream), intent(in) :: self
    type(drsub_solution), intent(out) :: solution
    integer, intent(out), optional :: stat
    type(c_ptr) :: handle
    integer(c_int) :: status
    status = c_stream_result(self%handle, handle)
    call collect(status, handle, solution, stat)
  end subroutine

  ! The rows that the stream might still take. Push those with their ids, and skip the rest.
  subroutine screen(self, data, survivors, ids, stat, weights, costs)
    class(drsub_stream), intent(in) :: self
    real(dp), intent(in) :: data(:, :)
    real(dp), intent(in), optional :: weights(:), costs(:)
    integer, allocatable, intent(out) :: survivors(:)
    integer(c_int64_t), intent(in), optional :: ids(:)
    integer, intent(out), optional :: stat
    integer(c_size_t), allocatable :: positions(:)
    integer(c_size_t) :: count
    type(c_ptr) :: rows
    integer(c_int) :: status
    allocate (positions(size(data, 1)))
    status = table(data, rows, ids, weights, costs)
    if (status == DRSUB_OK) status = c_stream_screen(self%handle, rows, positions, wide(size(positions)), count)
    if (status == DRSUB_OK) survivors = int(positions(:count)) + 1
    call finish(rows, status, stat)
  end subroutine

  subroutine skip(self, count, stat)
    class(drsub_stream), intent(inout) :: self
    integer, intent(in) :: count
    integer, intent(out), optional :: stat
    call report(c_stream_skip(self%handle, int(max(count, 0), c_int64_t)), stat)
  end subroutine

  subroutine save(self, path, stat)
    class(drsub_stream), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call report(c_stream_save(self%handle, trim(path)//c_null_char), stat)
  end subroutine

  subroutine load(self, path, stat)
    class(drsub_stream), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call report(c_stream_load(self%handle, trim(path)//c_null_char), stat)
  end subroutine

  ! A checkpoint in memory, to send to other ranks.
  subroutine checkpoint(self, bytes, stat)
    class(drsub_stream), intent(in) :: self
    integer(c_int8_t), allocatable, intent(out) :: bytes(:)
    integer, intent(out), optional :: stat
    integer(c_size_t) :: count
    integer(c_int) :: status
    status = c_stream_checkpoint(self%handle, capacity=0_c_size_t, count=count)
    if (status == DRSUB_OK) then
      allocate (bytes(count))
      status = c_stream_checkpoint(self%handle, bytes, size(bytes, kind=c_size_t), count)
    end if
    call report(status, stat)
  end subroutine

  subroutine restore(self, bytes, stat)
    class(drsub_stream), intent(inout) :: self
    integer(c_int8_t), intent(in) :: bytes(:)
    integer, intent(out), optional :: stat
    call report(c_stream_restore(self%handle, bytes, size(bytes, kind=c_size_t)), stat)
  end subroutine

  subroutine free_stream(self)
    class(drsub_stream), intent(inout) :: self
    call c_stream_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  ! The thesis's Algorithm 5: the best multiple of delta for a concave function on [0, 1].
  subroutine drsub_grid_search(function, delta, argument, value, stat)
    procedure(drsub_line_function) :: function
    real(dp), intent(in) :: delta
    real(dp), intent(out) :: argument, value
    integer, intent(out), optional :: stat
    type(callback), target :: own
    own%on_line => function
    call report(c_grid_search(c_funloc(call_on_line), c_loc(own), delta, argument, value), stat)
  end subroutine

  subroutine drsub_certified_search(function, tolerance, argument, value, stat)
    procedure(drsub_line_function) :: function
    real(dp), intent(in) :: tolerance
    real(dp), intent(out) :: argument, value
    integer, intent(out), optional :: stat
    type(callback), target :: own
    own%on_line => function
    call report(c_certified_search(c_funloc(call_on_line), c_loc(own), tolerance, argument, value), stat)
  end subroutine

  ! x * y, with coordinates 1 - (1 - x)(1 - y).
  subroutine drsub_compose(x, y, composed, stat)
    real(dp), intent(in) :: x(:), y(:)
    real(dp), intent(out) :: composed(:)
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    status = max(same_length(size(x), size(y), 'y'), same_length(size(x), size(composed), 'composed'))
    if (status == DRSUB_OK) status = c_compose(x, y, wide(size(x)), composed)
    call report(status, stat)
  end subroutine

  ! Rounds x at random to zeros and ones, with at most capacities(g) ones in group g.
  subroutine drsub_round(x, groups, capacities, rounding, seed, rounded, stat)
    real(dp), intent(in) :: x(:)
    integer, intent(in) :: groups(:), capacities(:), rounding, seed
    real(dp), intent(out) :: rounded(:)
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    status = max(same_length(size(x), size(groups), 'groups'), same_length(size(x), size(rounded), 'rounded'))
    if (status == DRSUB_OK) status = c_round(x, wide(groups - 1), wide(size(x)), wide(max(capacities, 0)), &
      wide(size(capacities)), rounding, int(seed, c_int64_t), rounded)
    call report(status, stat)
  end subroutine

end module drsub
