! Objectives and options by name, and constraints with more structure than a value. Part of the module drsub.

  subroutine named(self, objective, stat)
    class(drsub_recipe), intent(inout) :: self
    character(*), intent(in) :: objective
    integer, intent(out), optional :: stat
    call self%free()
    call report(c_recipe_new(trim(objective)//c_null_char, self%handle), stat)
  end subroutine

  subroutine parameter_number(self, name, value, stat)
    class(drsub_recipe), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    call report(c_recipe_set_number(self%handle, trim(name)//c_null_char, value), stat)
  end subroutine

  subroutine parameter_numbers(self, name, value, stat)
    class(drsub_recipe), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: value(:)
    integer, intent(out), optional :: stat
    call report(c_recipe_set_numbers(self%handle, trim(name)//c_null_char, value, wide(size(value))), stat)
  end subroutine

  subroutine parameter_switch(self, name, value, stat)
    class(drsub_recipe), intent(inout) :: self
    character(*), intent(in) :: name
    logical, intent(in) :: value
    integer, intent(out), optional :: stat
    call report(c_recipe_set_number(self%handle, trim(name)//c_null_char, merge(1.0_dp, 0.0_dp, value)), stat)
  end subroutine

  subroutine parameter_choice(self, name, value, stat)
    class(drsub_recipe), intent(inout) :: self
    character(*), intent(in) :: name
    character(*), intent(in) :: value
    integer, intent(out), optional :: stat
    call report(c_recipe_set_choice(self%handle, trim(name)//c_null_char, trim(value)//c_null_char), stat)
  end subroutine

  subroutine parameter_table(self, name, value, stat)
    class(drsub_recipe), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: value(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = table(value, rows)
    if (status == DRSUB_OK) status = c_recipe_set_rows(self%handle, trim(name)//c_null_char, rows)
    call finish(rows, status, stat)
  end subroutine

  subroutine free_recipe(self)
    class(drsub_recipe), intent(inout) :: self
    call c_recipe_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  subroutine build(self, recipe, data, stat)
    class(drsub_objective), intent(inout) :: self
    type(drsub_recipe), intent(in) :: recipe
    real(dp), intent(in), optional :: data(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = begin(self, data, rows)
    if (status == DRSUB_OK) status = c_recipe_build(recipe%handle, rows, self%handle)
    call finish(rows, status, stat)
  end subroutine

  subroutine option_number(self, name, value, stat)
    class(drsub_options), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    call report(c_set_number(made(self), trim(name)//c_null_char, value), stat)
  end subroutine

  subroutine option_numbers(self, name, value, stat)
    class(drsub_options), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: value(:)
    integer, intent(out), optional :: stat
    call report(c_set_numbers(made(self), trim(name)//c_null_char, value, wide(size(value))), stat)
  end subroutine

  subroutine option_switch(self, name, value, stat)
    class(drsub_options), intent(inout) :: self
    character(*), intent(in) :: name
    logical, intent(in) :: value
    integer, intent(out), optional :: stat
    call report(c_set_number(made(self), trim(name)//c_null_char, merge(1.0_dp, 0.0_dp, value)), stat)
  end subroutine

  subroutine option_choice(self, name, value, stat)
    class(drsub_options), intent(inout) :: self
    character(*), intent(in) :: name
    character(*), intent(in) :: value
    integer, intent(out), optional :: stat
    call report(c_set_choice(made(self), trim(name)//c_null_char, trim(value)//c_null_char), stat)
  end subroutine

  subroutine option_count(self, name, value, stat)
    class(drsub_options), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: value
    integer, intent(out), optional :: stat
    call report(c_set_number(made(self), trim(name)//c_null_char, real(value, dp)), stat)
  end subroutine

  ! Quotas beside any other constraint: element e is in group groups(e), which may give capacities(groups(e)).
  subroutine set_groups(self, groups, capacities, stat)
    class(drsub_options), intent(inout) :: self
    integer, intent(in) :: groups(:), capacities(:)
    integer, intent(out), optional :: stat
    call report(c_set_groups(made(self), wide(groups - 1), wide(size(groups)), &
      wide(max(capacities, 0)), wide(size(capacities))), stat)
  end subroutine

  ! lower <= matmul(coefficients, x) <= upper. A limit may be infinite, or huge(1.0d0).
  subroutine set_constraints(self, coefficients, lower, upper, stat)
    class(drsub_options), intent(inout) :: self
    real(dp), intent(in) :: coefficients(:, :), lower(:), upper(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: rows
    integer(c_int) :: status
    status = max(table(coefficients, rows), same_length(size(lower), size(upper), 'upper'))
    if (status == DRSUB_OK) status = c_set_constraints(made(self), rows, lower, upper, wide(size(lower)))
    call finish(rows, status, stat)
  end subroutine

  subroutine set_progress(self, listener, stat)
    class(drsub_options), intent(inout) :: self
    procedure(drsub_listener) :: listener
    integer, intent(out), optional :: stat
    if (.not. associated(self%own)) allocate (self%own)
    self%own%on_progress => listener
    call report(c_set_progress(made(self), c_funloc(tell_progress), c_loc(self%own)), stat)
  end subroutine

  subroutine tell_progress(share, value, user) bind(c, name='')
    real(dp), value :: share, value
    type(c_ptr), value :: user
    type(callback), pointer :: own
    call c_f_pointer(user, own)
    call own%on_progress(share, value)
  end subroutine
