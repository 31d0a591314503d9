! drsub.h as Fortran interfaces, for the module drsub. It is no promise of its own.
module drsub_c
  use, intrinsic :: iso_c_binding
  implicit none

  interface
    integer(c_size_t) function c_strlen(string) bind(c, name='strlen')
      import
      type(c_ptr), value :: string
    end function
    type(c_ptr) function c_last_error() bind(c, name='drsub_last_error')
      import
    end function
    integer(c_int) function c_rows_dense(values, rows, columns, layout, out) bind(c, name='drsub_rows_dense')
      import
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: rows, columns
      integer(c_int), value :: layout
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_rows_indices(count, out) bind(c, name='drsub_rows_indices')
      import
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_rows_set_ids(rows, ids, count) bind(c, name='drsub_rows_set_ids')
      import
      type(c_ptr), value :: rows
      integer(c_size_t), intent(in) :: ids(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_revenue(rows, exponent, out) bind(c, name='drsub_revenue')
      import
      type(c_ptr), value :: rows
      real(c_double), value :: exponent
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_budget(rows, scale, units, out) bind(c, name='drsub_budget')
      import
      type(c_ptr), value :: rows
      real(c_double), value :: scale, units
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_log_det(rows, kernel, gamma, noise, out) bind(c, name='drsub_log_det')
      import
      type(c_ptr), value :: rows
      integer(c_int), value :: kernel
      real(c_double), value :: gamma, noise
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_features(rows, out) bind(c, name='drsub_features')
      import
      type(c_ptr), value :: rows
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_quadratic(rows, linear, count, constant, out) bind(c, name='drsub_quadratic')
      import
      type(c_ptr), value :: rows
      real(c_double), intent(in) :: linear(*)
      integer(c_size_t), value :: count
      real(c_double), value :: constant
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_cut(rows, out) bind(c, name='drsub_cut')
      import
      type(c_ptr), value :: rows
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_coverage(rows, scale, out) bind(c, name='drsub_coverage')
      import
      type(c_ptr), value :: rows
      real(c_double), value :: scale
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_facility_location(rows, kernel, gamma, clients, out) bind(c, &
    name='drsub_facility_location')
      import
      type(c_ptr), value :: rows, clients
      integer(c_int), value :: kernel
      real(c_double), value :: gamma
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_entropy(rows, out) bind(c, name='drsub_entropy')
      import
      type(c_ptr), value :: rows
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_callback(function, count, user, declared, out) bind(c, name='drsub_callback')
      import
      type(c_funptr), value :: function
      integer(c_size_t), value :: count
      type(c_ptr), value :: user
      integer(c_int), value :: declared
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_subtract_cost(objective, costs, count) bind(c, name='drsub_subtract_cost')
      import
      type(c_ptr), value :: objective
      real(c_double), intent(in) :: costs(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_evaluate(objective, indices, x, count, value) bind(c, name='drsub_evaluate')
      import
      type(c_ptr), value :: objective
      integer(c_size_t), intent(in) :: indices(*)
      real(c_double), intent(in) :: x(*)
      integer(c_size_t), value :: count
      real(c_double), intent(out) :: value
    end function
    integer(c_int) function c_options_new(out) bind(c, name='drsub_options_new')
      import
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_set_knapsack(options, weights, count, total) bind(c, name='drsub_set_knapsack')
      import
      type(c_ptr), value :: options
      real(c_double), intent(in) :: weights(*)
      integer(c_size_t), value :: count
      real(c_double), value :: total
    end function
    integer(c_int) function c_set_partition(options, groups, count, capacities, group_count) bind(c, &
    name='drsub_set_partition')
      import
      type(c_ptr), value :: options
      integer(c_size_t), intent(in) :: groups(*), capacities(*)
      integer(c_size_t), value :: count, group_count
    end function
    integer(c_int) function c_set_lower(options, ends, count) bind(c, name='drsub_set_lower')
      import
      type(c_ptr), value :: options
      real(c_double), intent(in) :: ends(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_set_upper(options, ends, count) bind(c, name='drsub_set_upper')
      import
      type(c_ptr), value :: options
      real(c_double), intent(in) :: ends(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_set_given(options, objective, indices, x, count) bind(c, name='drsub_set_given')
      import
      type(c_ptr), value :: options, objective
      integer(c_size_t), intent(in) :: indices(*)
      real(c_double), intent(in) :: x(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_maximize(objective, options, out) bind(c, name='drsub_maximize')
      import
      type(c_ptr), value :: objective, options
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_cheapest(objective, options, target, out) bind(c, name='drsub_cheapest')
      import
      type(c_ptr), value :: objective, options
      real(c_double), value :: target
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_frontier(objective, options, name, limits, count, out) bind(c, name='drsub_frontier')
      import
      type(c_ptr), value :: objective, options
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: limits(*)
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: out(*)
    end function
    integer(c_int) function c_solution_spent(solution, spent, spent_bound) bind(c, name='drsub_solution_spent')
      import
      type(c_ptr), value :: solution
      real(c_double), intent(out) :: spent, spent_bound
    end function
    integer(c_int) function c_solution_gradient(solution, values, capacity, count) bind(c, &
    name='drsub_solution_gradient')
      import
      type(c_ptr), value :: solution
      real(c_double), intent(out) :: values(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(out) :: count
    end function
    integer(c_int) function c_solution_multipliers(solution, name, values, capacity, count) bind(c, &
    name='drsub_solution_multipliers')
      import
      type(c_ptr), value :: solution
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(out), optional :: values(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(out) :: count
    end function
    integer(c_int) function c_solution_size(solution, out) bind(c, name='drsub_solution_size')
      import
      type(c_ptr), value :: solution
      integer(c_size_t), intent(out) :: out
    end function
    integer(c_int) function c_solution_point(solution, indices, x, capacity) bind(c, &
    name='drsub_solution_point')
      import
      type(c_ptr), value :: solution
      integer(c_size_t), intent(out) :: indices(*)
      real(c_double), intent(out) :: x(*)
      integer(c_size_t), value :: capacity
    end function
    integer(c_int) function c_solution_order(solution, order, gains, capacity, count) bind(c, &
    name='drsub_solution_order')
      import
      type(c_ptr), value :: solution
      integer(c_size_t), intent(out) :: order(*), count
      real(c_double), intent(out) :: gains(*)
      integer(c_size_t), value :: capacity
    end function
    integer(c_int) function c_solution_clients(solution, out) bind(c, name='drsub_solution_clients')
      import
      type(c_ptr), value :: solution
      integer(c_size_t), intent(out) :: out
    end function
    integer(c_int) function c_solution_representatives(solution, representatives, clients, loads, capacity) bind(c, &
    name='drsub_solution_representatives')
      import
      type(c_ptr), value :: solution
      integer(c_size_t), intent(out) :: representatives(*)
      real(c_double), intent(out) :: loads(*)
      integer(c_size_t), value :: clients, capacity
    end function
    integer(c_int) function c_set_progress(options, listener, user) bind(c, name='drsub_set_progress')
      import
      type(c_ptr), value :: options, user
      type(c_funptr), value :: listener
    end function
    integer(c_int) function c_solution_guarantee_note(solution, out) bind(c, &
    name='drsub_solution_guarantee_note')
      import
      type(c_ptr), value :: solution
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_solution_status(solution, out) bind(c, name='drsub_solution_status')
      import
      type(c_ptr), value :: solution
      integer(c_int), intent(out) :: out
    end function
    integer(c_int) function c_stream_new(objective, options, out) bind(c, name='drsub_stream_new')
      import
      type(c_ptr), value :: objective, options
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_stream_push(stream, rows) bind(c, name='drsub_stream_push')
      import
      type(c_ptr), value :: stream, rows
    end function
    integer(c_int) function c_stream_result(stream, out) bind(c, name='drsub_stream_result')
      import
      type(c_ptr), value :: stream
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_stream_screen(stream, rows, survivors, capacity, count) bind(c, &
    name='drsub_stream_screen')
      import
      type(c_ptr), value :: stream, rows
      integer(c_size_t), intent(out) :: survivors(*), count
      integer(c_size_t), value :: capacity
    end function
    integer(c_int) function c_stream_skip(stream, count) bind(c, name='drsub_stream_skip')
      import
      type(c_ptr), value :: stream
      integer(c_int64_t), value :: count
    end function
    integer(c_int) function c_stream_save(stream, path) bind(c, name='drsub_stream_save')
      import
      type(c_ptr), value :: stream
      character(kind=c_char), intent(in) :: path(*)
    end function
    integer(c_int) function c_stream_load(stream, path) bind(c, name='drsub_stream_load')
      import
      type(c_ptr), value :: stream
      character(kind=c_char), intent(in) :: path(*)
    end function
    integer(c_int) function c_stream_checkpoint(stream, bytes, capacity, count) bind(c, name='drsub_stream_checkpoint')
      import
      type(c_ptr), value :: stream
      integer(c_int8_t), intent(out), optional :: bytes(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(out) :: count
    end function
    integer(c_int) function c_stream_restore(stream, bytes, count) bind(c, name='drsub_stream_restore')
      import
      type(c_ptr), value :: stream
      integer(c_int8_t), intent(in) :: bytes(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_check_length(name, expected, found) bind(c, name='drsub_fortran_check_length')
      import
      character(kind=c_char), intent(in) :: name(*)
      integer(c_size_t), value :: expected, found
    end function
    integer(c_int) function c_grid_search(function, user, delta, argument, value) bind(c, &
    name='drsub_grid_search')
      import
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      real(c_double), value :: delta
      real(c_double), intent(out) :: argument, value
    end function
    integer(c_int) function c_certified_search(function, user, tolerance, argument, value) bind(c, &
    name='drsub_certified_search')
      import
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      real(c_double), value :: tolerance
      real(c_double), intent(out) :: argument, value
    end function
    integer(c_int) function c_compose(x, y, count, out) bind(c, name='drsub_compose')
      import
      real(c_double), intent(in) :: x(*), y(*)
      integer(c_size_t), value :: count
      real(c_double), intent(out) :: out(*)
    end function
    integer(c_int) function c_round(x, groups, count, capacities, group_count, rounding, seed, out) bind(c, &
    name='drsub_round')
      import
      real(c_double), intent(in) :: x(*)
      integer(c_size_t), intent(in) :: groups(*), capacities(*)
      integer(c_size_t), value :: count, group_count
      integer(c_int), value :: rounding
      integer(c_int64_t), value :: seed
      real(c_double), intent(out) :: out(*)
    end function
    integer(c_int) function c_set_k(options, value) bind(c, name='drsub_set_k')
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: value
    end function
    integer(c_int) function c_set_algorithm(options, value) bind(c, name='drsub_set_algorithm')
      import
      type(c_ptr), value :: options
      integer(c_int), value :: value
    end function
    integer(c_int) function c_set_discrete(options, value) bind(c, name='drsub_set_discrete')
      import
      type(c_ptr), value :: options
      logical(c_bool), value :: value
    end function
    integer(c_int) function c_set_bound(options, value) bind(c, name='drsub_set_bound')
      import
      type(c_ptr), value :: options
      logical(c_bool), value :: value
    end function
    integer(c_int) function c_set_total(options, value) bind(c, name='drsub_set_total')
      import
      type(c_ptr), value :: options
      real(c_double), value :: value
    end function
    integer(c_int) function c_set_offline(options, value) bind(c, name='drsub_set_offline')
      import
      type(c_ptr), value :: options
      integer(c_int), value :: value
    end function
    integer(c_int) function c_set_epsilon(options, value) bind(c, name='drsub_set_epsilon')
      import
      type(c_ptr), value :: options
      real(c_double), value :: value
    end function
    integer(c_int) function c_set_tau(options, value) bind(c, name='drsub_set_tau')
      import
      type(c_ptr), value :: options
      real(c_double), value :: value
    end function
    integer(c_int) function c_set_thesis_parameters(options, value) bind(c, name='drsub_set_thesis_parameters')
      import
      type(c_ptr), value :: options
      logical(c_bool), value :: value
    end function
    integer(c_int) function c_set_line_search(options, value) bind(c, name='drsub_set_line_search')
      import
      type(c_ptr), value :: options
      integer(c_int), value :: value
    end function
    integer(c_int) function c_set_low_memory(options, value) bind(c, name='drsub_set_low_memory')
      import
      type(c_ptr), value :: options
      logical(c_bool), value :: value
    end function
    integer(c_int) function c_set_rounding(options, value) bind(c, name='drsub_set_rounding')
      import
      type(c_ptr), value :: options
      integer(c_int), value :: value
    end function
    integer(c_int) function c_set_samples(options, value) bind(c, name='drsub_set_samples')
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: value
    end function
    integer(c_int) function c_set_steps(options, value) bind(c, name='drsub_set_steps')
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: value
    end function
    integer(c_int) function c_set_search_limit(options, value) bind(c, name='drsub_set_search_limit')
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: value
    end function
    integer(c_int) function c_set_seed(options, value) bind(c, name='drsub_set_seed')
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: value
    end function
    integer(c_int) function c_set_threads(options, value) bind(c, name='drsub_set_threads')
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: value
    end function
    integer(c_int) function c_set_time_limit(options, value) bind(c, name='drsub_set_time_limit')
      import
      type(c_ptr), value :: options
      real(c_double), value :: value
    end function
    integer(c_int) function c_solution_value(solution, out) bind(c, name='drsub_solution_value')
      import
      type(c_ptr), value :: solution
      real(c_double), intent(out) :: out
    end function
    integer(c_int) function c_solution_guarantee(solution, out) bind(c, name='drsub_solution_guarantee')
      import
      type(c_ptr), value :: solution
      real(c_double), intent(out) :: out
    end function
    integer(c_int) function c_solution_upper_bound(solution, out) bind(c, name='drsub_solution_upper_bound')
      import
      type(c_ptr), value :: solution
      real(c_double), intent(out) :: out
    end function
    integer(c_int) function c_solution_elements_seen(solution, out) bind(c, name='drsub_solution_elements_seen')
      import
      type(c_ptr), value :: solution
      integer(c_int64_t), intent(out) :: out
    end function
    integer(c_int) function c_solution_elements_stored(solution, out) bind(c, &
    name='drsub_solution_elements_stored')
      import
      type(c_ptr), value :: solution
      integer(c_int64_t), intent(out) :: out
    end function
    integer(c_int) function c_solution_oracle_calls(solution, out) bind(c, name='drsub_solution_oracle_calls')
      import
      type(c_ptr), value :: solution
      integer(c_int64_t), intent(out) :: out
    end function
    subroutine c_rows_free(handle) bind(c, name='drsub_rows_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    subroutine c_objective_free(handle) bind(c, name='drsub_objective_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    subroutine c_options_free(handle) bind(c, name='drsub_options_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(c_int) function c_set_number(handle, name, value) bind(c, name='drsub_set_number')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
    end function
    integer(c_int) function c_set_numbers(handle, name, values, count) bind(c, name='drsub_set_numbers')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_set_choice(handle, name, choice) bind(c, name='drsub_set_choice')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      character(kind=c_char), intent(in) :: choice(*)
    end function
    integer(c_int) function c_set_groups(handle, groups, count, capacities, group_count) &
      bind(c, name='drsub_set_groups')
      import
      type(c_ptr), value :: handle
      integer(c_size_t), intent(in) :: groups(*)
      integer(c_size_t), value :: count
      integer(c_size_t), intent(in) :: capacities(*)
      integer(c_size_t), value :: group_count
    end function
    integer(c_int) function c_set_constraints(handle, rows, lower, upper, count) bind(c, name='drsub_set_constraints')
      import
      type(c_ptr), value :: handle
      type(c_ptr), value :: rows
      real(c_double), intent(in) :: lower(*)
      real(c_double), intent(in) :: upper(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_recipe_new(name, out) bind(c, name='drsub_recipe_new')
      import
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_recipe_set_number(handle, name, value) bind(c, name='drsub_recipe_set_number')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
    end function
    integer(c_int) function c_recipe_set_numbers(handle, name, values, count) bind(c, name='drsub_recipe_set_numbers')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_recipe_set_choice(handle, name, choice) bind(c, name='drsub_recipe_set_choice')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      character(kind=c_char), intent(in) :: choice(*)
    end function
    integer(c_int) function c_recipe_set_rows(handle, name, rows) bind(c, name='drsub_recipe_set_rows')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), value :: rows
    end function
    integer(c_int) function c_recipe_build(handle, rows, out) bind(c, name='drsub_recipe_build')
      import
      type(c_ptr), value :: handle
      type(c_ptr), value :: rows
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_rows_set_weights(rows, weights, count) bind(c, name='drsub_rows_set_weights')
      import
      type(c_ptr), value :: rows
      real(c_double), intent(in) :: weights(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_rows_set_costs(rows, costs, count) bind(c, name='drsub_rows_set_costs')
      import
      type(c_ptr), value :: rows
      real(c_double), intent(in) :: costs(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function c_solution_notes(handle, notes) bind(c, name='drsub_solution_notes')
      import
      type(c_ptr), value :: handle
      type(c_ptr), intent(out) :: notes
    end function
    integer(c_int) function c_callback_with_gradient(function, count, user, declared, out) &
      bind(c, name='drsub_callback_with_gradient')
      import
      type(c_funptr), value :: function
      integer(c_size_t), value :: count
      type(c_ptr), value :: user
      integer(c_int), value :: declared
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_callback_batched(function, count, user, declared, out) &
      bind(c, name='drsub_callback_batched')
      import
      type(c_funptr), value :: function
      integer(c_size_t), value :: count
      type(c_ptr), value :: user
      integer(c_int), value :: declared
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_callback_set_noise(objective, noise) bind(c, name='drsub_callback_set_noise')
      import
      type(c_ptr), value :: objective
      real(c_double), value :: noise
    end function
    integer(c_int) function c_callback_set_journal(objective, path) bind(c, name='drsub_callback_set_journal')
      import
      type(c_ptr), value :: objective
      character(kind=c_char), intent(in) :: path(*)
    end function
    integer(c_int) function c_last_best(out) bind(c, name='drsub_last_best')
      import
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int) function c_solution_calls(handle, calls) bind(c, name='drsub_solution_calls')
      import
      type(c_ptr), value :: handle
      integer(c_int64_t), intent(out) :: calls
    end function
    integer(c_int) function c_solution_efficiency(handle, efficiency) bind(c, name='drsub_solution_efficiency')
      import
      type(c_ptr), value :: handle
      real(c_double), intent(out) :: efficiency
    end function
    subroutine c_recipe_free(handle) bind(c, name='drsub_recipe_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    subroutine c_stream_free(handle) bind(c, name='drsub_stream_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    subroutine c_solution_free(handle) bind(c, name='drsub_solution_free')
      import
      type(c_ptr), value :: handle
    end subroutine
  end interface
end module drsub_c
