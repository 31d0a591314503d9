// drsub: maximization of DR-submodular and submodular functions. cbindgen generates this file.
//
// A function that returns int returns DRSUB_OK, or an error that drsub_last_error() describes. A new
// handle is left in the last argument, which is null after an error; each has a function that frees
// it and accepts null.
//
// The caller promises that each pointer is null or valid, that an array has the length given with it,
// that a callback neither throws nor calls drsub on a handle in use, and that no two threads share a
// handle unless both take it as const. Indices count from 0.

#ifndef DRSUB_H
#define DRSUB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The call succeeded.
#define DRSUB_OK 0

// A null pointer, a parameter out of range, or options that do not go together.
#define DRSUB_ERROR_ARGUMENT 1

// NaN, a negative weight, sizes that disagree, or other bad data.
#define DRSUB_ERROR_DATA 2

// A size is past a stated limit, or memory has run out.
#define DRSUB_ERROR_LIMIT 3

// A callback returned a status other than 0.
#define DRSUB_ERROR_CALLBACK 4

// A checkpoint is damaged or belongs to another run.
#define DRSUB_ERROR_CHECKPOINT 5

// A file could not be read or written.
#define DRSUB_ERROR_IO 6

// A bug in drsub. The handles of the call may only be freed.
#define DRSUB_ERROR_INTERNAL 7

// Declares F >= 0, which every guarantee needs.
#define DRSUB_NON_NEGATIVE 1

// Declares that raising a coordinate never lowers F.
#define DRSUB_MONOTONE 2

// Declares F defined only where every coordinate is 0 or 1.
#define DRSUB_SET_FUNCTION 4

// Declares F concave in all coordinates jointly, so that a run proves its optimum.
#define DRSUB_CONCAVE 8

// The inner product.
#define DRSUB_KERNEL_LINEAR 0

// exp(-gamma |a - b|^2).
#define DRSUB_KERNEL_RBF 1

// The data is the kernel matrix, or the candidates' similarities to the clients.
#define DRSUB_KERNEL_PRECOMPUTED 2

// The cosine; facility location counts a negative one as 0.
#define DRSUB_KERNEL_COSINE 3

// Facility location on the distances |a - b|. The value is minus the total distance.
#define DRSUB_KERNEL_EUCLIDEAN 4

// The same, where the data is the candidates' distances to the clients.
#define DRSUB_KERNEL_DISTANCES 5

// One pass, with at most k non-zero coordinates. The default under k alone.
#define DRSUB_ALGORITHM_STREAM 0

// One pass on the multilinear extension, then a rounding.
#define DRSUB_ALGORITHM_MULTILINEAR 1

// The offline solver on all the data.
#define DRSUB_ALGORITHM_OFFLINE 2

// The whole box, with no k.
#define DRSUB_ALGORITHM_DOUBLE_GREEDY 3

// Under a total, a knapsack or a partition.
#define DRSUB_ALGORITHM_FRANK_WOLFE 4

// The best proven solver, then a local search. The default.
#define DRSUB_OFFLINE_AUTO 0

// Lazy greedy.
#define DRSUB_OFFLINE_GREEDY 1

// Greedy on samples.
#define DRSUB_OFFLINE_STOCHASTIC 2

// Random greedy.
#define DRSUB_OFFLINE_RANDOM_GREEDY 3

// Guided random greedy, for sets.
#define DRSUB_OFFLINE_GUIDED 4

// Branch and bound.
#define DRSUB_OFFLINE_EXACT 5

// The best search that the objective allows. The default.
#define DRSUB_LINE_SEARCH_AUTO 0

// The thesis's Algorithm 5.
#define DRSUB_LINE_SEARCH_GRID 1

// Pipage rounding. The default.
#define DRSUB_ROUNDING_PIPAGE 0

// Swap rounding.
#define DRSUB_ROUNDING_SWAP 1

// Row after row, as C stores a matrix.
#define DRSUB_ROW_MAJOR 0

// Column after column, as Fortran does.
#define DRSUB_COLUMN_MAJOR 1

// All the input was read and the solver finished.
#define DRSUB_STATUS_COMPLETE 0

// The run was interrupted.
#define DRSUB_STATUS_INTERRUPTED 1

// The time limit passed, and the answer is the best so far.
#define DRSUB_STATUS_TIME_LIMIT 2

// The exact solver reached its limit.
#define DRSUB_STATUS_SEARCH_LIMIT 3

// The callback has been called as often as "max_calls" allows, and the answer is the best so far.
#define DRSUB_STATUS_CALL_LIMIT 4

// What is maximized, with its data. The data may be null where a stream is to bring the rows.
typedef struct drsub_objective drsub_objective;

// How a run is configured. Most values are checked when it starts.
typedef struct drsub_options drsub_options;

// A built-in objective's name, with the parameters that have been set.
typedef struct drsub_recipe drsub_recipe;

// A table with one element in each row.
typedef struct drsub_rows drsub_rows;

// A point, its value, and what is proven about it.
typedef struct drsub_solution drsub_solution;

// One pass over rows as they come.
typedef struct drsub_stream drsub_stream;

// Leaves F(x) in `value` and returns 0. Any other status ends the call that it serves.
typedef int (*drsub_function)(const double *x, size_t count, void *user, double *value);

// The same, and it also leaves the `count` partial derivatives in `gradient`, which starts at 0.
typedef int (*drsub_function_with_gradient)(const double *x,
                                            size_t count,
                                            void *user,
                                            double *value,
                                            double *gradient);

// Leaves F at each of `points` points in `values`, and returns 0. `x` has one point after the other, each with `count`
// coordinates. Any other status ends the call that it serves.
typedef int (*drsub_batch_function)(const double *x, size_t points, size_t count, void *user, double *values);

// Leaves H(q) in `value` and returns 0. Any other status ends the search.
typedef int (*drsub_line_function)(double q, void *user, double *value);

// Is told the share of a run that is done, and the best value so far, which is at first minus infinity.
typedef void (*drsub_listener)(double share, double value, void *user);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The message of this thread's latest failure. It is valid until the next one.
const char *drsub_last_error(void);

// The library's version, such as "0.1.0".
const char *drsub_version(void);

// Sets an option by its name, such as "k", "total" or "exactly". A switch takes 0 or 1.
int drsub_set_number(drsub_options *options, const char *name, double value);

// Sets an option that has a number for each element, such as "weights" or "upper".
int drsub_set_numbers(drsub_options *options, const char *name, const double *values, size_t count);

// Sets an option that is a choice, such as "algorithm" to "offline".
int drsub_set_choice(drsub_options *options, const char *name, const char *choice);

// Starts any built-in objective by its name, such as "coverage", with its default parameters.
int drsub_recipe_new(const char *objective, drsub_recipe **out);

// Sets a parameter such as "scale", or a "cost" for all elements. A switch takes 0 or 1.
int drsub_recipe_set_number(drsub_recipe *recipe, const char *name, double value);

// Sets a parameter such as "demand", "linear" or "bonus".
int drsub_recipe_set_numbers(drsub_recipe *recipe, const char *name, const double *values, size_t count);

// Sets a parameter such as "kernel" to "rbf".
int drsub_recipe_set_choice(drsub_recipe *recipe, const char *name, const char *choice);

// Sets a parameter that is a table, such as "clients".
int drsub_recipe_set_rows(drsub_recipe *recipe, const char *name, const drsub_rows *rows);

// The recipe's objective on the data, which may be null where a stream is to bring the rows.
int drsub_recipe_build(const drsub_recipe *recipe, const drsub_rows *data, drsub_objective **out);

// Frees a recipe. Objectives built from it go on working.
void drsub_recipe_free(drsub_recipe *recipe);

// The caller's own function of `count` coordinates. `declared` is a sum of `DRSUB_NON_NEGATIVE` and
// its like. The function is called only on the thread that calls drsub. `drsub_maximize` calls it at no point twice and
// at none outside the box, and the option "max_calls" limits the calls.
int drsub_callback(drsub_function function,
                   size_t count,
                   void *user,
                   int declared,
                   drsub_objective **out);

// `drsub_callback` for a function that also gives its gradient, which then takes far fewer calls.
int drsub_callback_with_gradient(drsub_function_with_gradient function,
                                 size_t count,
                                 void *user,
                                 int declared,
                                 drsub_objective **out);

// `drsub_callback` for a function that evaluates many points at once, as an MPI code can on its ranks. Points that do
// not depend on each other come in one batch. The answer is the same as with `drsub_callback`.
int drsub_callback_batched(drsub_batch_function function,
                           size_t count,
                           void *user,
                           int declared,
                           drsub_objective **out);

// Declares that each value of a callback may be off by `noise`. Steps and bounds allow for it.
int drsub_callback_set_noise(drsub_objective *objective, double noise);

// Appends every evaluation of a callback to a CSV file, and takes a point that the file holds from there.
int drsub_callback_set_journal(drsub_objective *objective, const char *path);

// The thesis's Algorithm 5: the best multiple of `delta` for a concave function on [0, 1].
int drsub_grid_search(drsub_line_function function,
                      void *user,
                      double delta,
                      double *argument,
                      double *value);

// Maximizes a concave function on [0, 1], to within the share `tolerance` of its gain over H(0).
int drsub_certified_search(drsub_line_function function,
                           void *user,
                           double tolerance,
                           double *argument,
                           double *value);

// The sum over v of (1 - x_v)(sum over arcs u->v of w x_u)^exponent.
int drsub_revenue(const drsub_rows *graph, double exponent, drsub_objective **out);

// The sum over targets of 1 - the product over sources of (1 - scale w)^(units x).
int drsub_budget(const drsub_rows *weights, double scale, double units, drsub_objective **out);

// ln det(I + diag(x) K / noise). Only the rbf kernel reads `gamma`.
int drsub_log_det(const drsub_rows *data, int kernel, double gamma, double noise, drsub_objective **out);

// The sum over columns of the square root of the sum over rows of x a.
int drsub_features(const drsub_rows *data, drsub_objective **out);

// x'Hx/2 + linear'x + constant, where no entry of H is positive.
int drsub_quadratic(const drsub_rows *hessian,
                    const double *linear,
                    size_t count,
                    double constant,
                    drsub_objective **out);

// The sum over arcs u->v of w x_u (1 - x_v).
int drsub_cut(const drsub_rows *graph, drsub_objective **out);

// The sum over targets of 1 - the product over sources of (1 - scale w x).
int drsub_coverage(const drsub_rows *weights, double scale, drsub_objective **out);

// The sum over clients of their best similarity to a chosen row. Null `clients` are the rows themselves.
int drsub_facility_location(const drsub_rows *data,
                            int kernel,
                            double gamma,
                            const drsub_rows *clients,
                            drsub_objective **out);

// ln det of the chosen rows and columns of a positive semidefinite matrix.
int drsub_entropy(const drsub_rows *covariance, drsub_objective **out);

// Subtracts the sum of cost x. There is one cost for all elements if `count` is 1, else one for each.
// A negative cost is a bonus.
int drsub_subtract_cost(drsub_objective *objective, const double *costs, size_t count);

// The value at the point that has `x[i]` of the element `indices[i]`.
int drsub_evaluate(const drsub_objective *objective,
                   const size_t *indices,
                   const double *x,
                   size_t count,
                   double *value);

// Frees an objective. Streams made on it go on working.
void drsub_objective_free(drsub_objective *objective);

// The defaults.
int drsub_options_new(drsub_options **out);

// At most `k` coordinates may be non-zero.
int drsub_set_k(drsub_options *options, size_t k);

// One of `DRSUB_ALGORITHM_*`.
int drsub_set_algorithm(drsub_options *options, int algorithm);

// Coordinates are 0 or 1: the default for cut, coverage, facility location and entropy under k.
int drsub_set_discrete(drsub_options *options, bool discrete);

// How far a stream's ratio may be below its limit; by default 0.05.
int drsub_set_epsilon(drsub_options *options, double epsilon);

// A known estimate of the optimum: one rung in place of the ladder.
int drsub_set_tau(drsub_options *options, double tau);

// The constants printed in the thesis.
int drsub_set_thesis_parameters(drsub_options *options, bool thesis_parameters);

// One of `DRSUB_LINE_SEARCH_*`.
int drsub_set_line_search(drsub_options *options, int line_search);

// Hold fewer elements, for the same ratio and perhaps a lower value.
int drsub_set_low_memory(drsub_options *options, bool low_memory);

// One of `DRSUB_ROUNDING_*`.
int drsub_set_rounding(drsub_options *options, int rounding);

// The sets that stand for a multilinear extension with no closed form; by default 64.
int drsub_set_samples(drsub_options *options, size_t samples);

// One of `DRSUB_OFFLINE_*`.
int drsub_set_offline(drsub_options *options, int offline);

// The most gains that the exact solver evaluates; by default 50 million.
int drsub_set_search_limit(drsub_options *options, uint64_t search_limit);

// The steps of Frank-Wolfe's proven phase; by default 100.
int drsub_set_steps(drsub_options *options, size_t steps);

// Also compute an upper bound on the optimum.
int drsub_set_bound(drsub_options *options, bool bound);

// Equal seeds give equal results; by default 0.
int drsub_set_seed(drsub_options *options, uint64_t seed);

// By default one for each processor. The result does not depend on it.
int drsub_set_threads(drsub_options *options, size_t threads);

// Ends the run with the best answer so far, this long after it began.
int drsub_set_time_limit(drsub_options *options, double seconds);

// The coordinates sum to at most `total`. This, `drsub_set_knapsack` and `drsub_set_partition` replace
// each other; `drsub_set_groups` and `drsub_set_constraints` add to them.
int drsub_set_total(drsub_options *options, double total);

// The sum of `weights[e]` times x_e is at most `total`.
int drsub_set_knapsack(drsub_options *options, const double *weights, size_t count, double total);

// `drsub_set_groups`, in place of any total.
int drsub_set_partition(drsub_options *options,
                        const size_t *groups,
                        size_t count,
                        const size_t *capacities,
                        size_t group_count);

// Quotas: element e is in group `groups[e]`, which may give `capacities[groups[e]]`.
int drsub_set_groups(drsub_options *options,
                     const size_t *groups,
                     size_t count,
                     const size_t *capacities,
                     size_t group_count);

// lower <= A x <= upper, where A has `count` rows and a column for each element. A limit may be infinite.
int drsub_set_constraints(drsub_options *options,
                          const drsub_rows *coefficients,
                          const double *lower,
                          const double *upper,
                          size_t count);

// The box's lower end, by default 0: one for all elements if `count` is 1, else one for each.
int drsub_set_lower(drsub_options *options, const double *lower, size_t count);

// The box's upper end, by default 1: one for all elements if `count` is 1, else one for each.
int drsub_set_upper(drsub_options *options, const double *upper, size_t count);

// Elements of the objective's data that are already chosen. They count towards the constraint.
int drsub_set_given(drsub_options *options,
                    const drsub_objective *objective,
                    const size_t *indices,
                    const double *x,
                    size_t count);

// Has `drsub_maximize` call `listener` up to ten times a second, on the thread that called it.
int drsub_set_progress(drsub_options *options, drsub_listener listener, void *user);

// Frees options.
void drsub_options_free(drsub_options *options);

// Maximizes under each of `count` limits, which `name` says are those of "total" or of "k". `solutions` has room for
// `count` handles, and receives one for each limit, with its bound. After an error they are all null.
int drsub_frontier(const drsub_objective *objective,
                   const drsub_options *options,
                   const char *name,
                   const double *limits,
                   size_t count,
                   drsub_solution **solutions);

// The feasible point with the least sum of weights times amounts whose value is at least `target`. A total in the options
// is the most that may be spent.
int drsub_cheapest(const drsub_objective *objective,
                   const drsub_options *options,
                   double target,
                   drsub_solution **out);

// From `drsub_cheapest`: what the point spends, and a proven lower bound on what any must. Otherwise both are 0.
int drsub_solution_spent(const drsub_solution *solution,
                         double *spent,
                         double *spent_bound);

// Copies the marginal return of each non-zero coordinate into an array with room for `capacity`. `count` receives their
// number, which is 0 where there are none, as for sets. A null array with no capacity asks only for that.
int drsub_solution_gradient(const drsub_solution *solution,
                            double *values,
                            size_t capacity,
                            size_t *count);

// Copies what a unit more of each limit is worth, for the `name` "total", "groups" or "constraints". The other arguments
// are as for `drsub_solution_gradient`.
int drsub_solution_multipliers(const drsub_solution *solution,
                               const char *name,
                               double *values,
                               size_t capacity,
                               size_t *count);

// x * y, with coordinates 1 - (1 - x)(1 - y). `out` may be `x` or `y`.
int drsub_compose(const double *x, const double *y, size_t count, double *out);

// Rounds x at random to zeros and ones, keeping each marginal, with at most `capacities[g]` ones in
// group g. With null `groups` there is one group. `rounding` is one of `DRSUB_ROUNDING_*`.
int drsub_round(const double *x,
                const size_t *groups,
                size_t count,
                const size_t *capacities,
                size_t group_count,
                int rounding,
                uint64_t seed,
                double *out);

// Pipage rounding that never loses against the objective's multilinear extension, where that is exact.
int drsub_pipage_deterministic(const drsub_objective *objective,
                               const double *x,
                               const size_t *groups,
                               size_t count,
                               const size_t *capacities,
                               size_t group_count,
                               double *out);

// A dense table. Column-major values are copied. Row-major ones are not, and must stay as they are
// until the table, and every objective made on it and stream made on that, is freed.
int drsub_rows_dense(const double *values, size_t rows, size_t columns, int layout, drsub_rows **out);

// A row-major table in single precision, which is not copied and must stay as it is, as for `drsub_rows_dense`.
// Streams and facility location read it a block at a time; other solvers make a copy in double precision.
int drsub_rows_from_f32(const float *values,
                        size_t rows,
                        size_t columns,
                        drsub_rows **out);

// A sparse table, copied from `count` entries in any order; repeated ones add up. For a graph they
// are (source, target, weight), with both arcs of an undirected edge.
int drsub_rows_sparse(const size_t *row_indices,
                      const size_t *column_indices,
                      const double *values,
                      size_t count,
                      size_t rows,
                      size_t columns,
                      drsub_rows **out);

// Elements without data, for a stream whose objective holds a matrix or is a callback.
int drsub_rows_indices(size_t count, drsub_rows **out);

// Gives the rows these distinct ids, in place of their positions or a stream's count.
int drsub_rows_set_ids(drsub_rows *rows, const size_t *ids, size_t count);

// Gives each row its weight in the total, so that a stream needs no table of them.
int drsub_rows_set_weights(drsub_rows *rows, const double *weights, size_t count);

// Gives each row a cost, or with a negative sign a bonus. If any of a stream's batches has costs,
// the first must have them too, though they be 0.
int drsub_rows_set_costs(drsub_rows *rows, const double *costs, size_t count);

// Frees a table.
void drsub_rows_free(drsub_rows *rows);

// Maximizes the objective over its data.
int drsub_maximize(const drsub_objective *objective, const drsub_options *options, drsub_solution **out);

// After `drsub_maximize` on a callback has failed on this thread: the best feasible point that it had evaluated, or null
// if there was none.
int drsub_last_best(drsub_solution **out);

// The number of non-zero coordinates.
int drsub_solution_size(const drsub_solution *solution, size_t *size);

// Copies the ids, ascending, and their coordinates into arrays with room for `capacity`.
int drsub_solution_point(const drsub_solution *solution, size_t *indices, double *x, size_t capacity);

// Copies the ids in greedy order, and their gains, into arrays with room for `capacity`. `count` receives their
// number, which is 0 for a callback with over 64 non-zero coordinates, or with a gradient and no k.
int drsub_solution_order(const drsub_solution *solution,
                         size_t *order,
                         double *gains,
                         size_t capacity,
                         size_t *count);

// For facility location on sets, the number of clients; otherwise 0.
int drsub_solution_clients(const drsub_solution *solution, size_t *clients);

// Copies the id that serves each client, or SIZE_MAX if none can, into an array with room for `clients`. Copies
// the demand that each of the point's ids serves into one with room for `capacity`.
int drsub_solution_representatives(const drsub_solution *solution,
                                   size_t *representatives,
                                   size_t clients,
                                   double *loads,
                                   size_t capacity);

// The objective at the point.
int drsub_solution_value(const drsub_solution *solution, double *value);

// The proven ratio to the optimum, or 0 if there is none.
int drsub_solution_guarantee(const drsub_solution *solution, double *guarantee);

// A design's D-efficiency against its upper bound, or 0 for any other objective.
int drsub_solution_efficiency(const drsub_solution *solution, double *efficiency);

// What may surprise the caller, a line for each, or "". The text lives as long as the solution.
int drsub_solution_notes(const drsub_solution *solution, const char **notes);

// Why there is no guarantee, or "". The text lives as long as the solution.
int drsub_solution_guarantee_note(const drsub_solution *solution, const char **guarantee_note);

// A proven upper bound on the optimum, or infinity.
int drsub_solution_upper_bound(const drsub_solution *solution, double *upper_bound);

// How many elements were read.
int drsub_solution_elements_seen(const drsub_solution *solution, uint64_t *elements_seen);

// The most elements that were held at once.
int drsub_solution_elements_stored(const drsub_solution *solution, uint64_t *elements_stored);

// How many gains were evaluated or bounded.
int drsub_solution_oracle_calls(const drsub_solution *solution, uint64_t *oracle_calls);

// At how many points a callback was evaluated, those from a journal included.
int drsub_solution_calls(const drsub_solution *solution, uint64_t *calls);

// One of `DRSUB_STATUS_*`.
int drsub_solution_status(const drsub_solution *solution, int *status);

// Frees a solution.
void drsub_solution_free(drsub_solution *solution);

// A stream that has seen nothing, whatever data the objective has.
int drsub_stream_new(const drsub_objective *objective, const drsub_options *options, drsub_stream **out);

// Reads the rows, and keeps no pointer to them. Rows without ids are numbered on from the last.
// Bad data refuses them all, and the stream stays usable.
int drsub_stream_push(drsub_stream *stream, const drsub_rows *rows);

// The best answer for what has been read. The stream can go on afterwards.
int drsub_stream_result(const drsub_stream *stream, drsub_solution **out);

// The positions of the rows that the stream might still take; it rejects the others for good.
// Other ranks can so screen their rows against a restored copy. Push the survivors in order and with
// their ids, and skip the rest: the result is that of pushing them all.
int drsub_stream_screen(const drsub_stream *stream,
                        const drsub_rows *rows,
                        size_t *survivors,
                        size_t capacity,
                        size_t *count);

// Counts rows as read that a screen has rejected.
int drsub_stream_skip(drsub_stream *stream, uint64_t count);

// Writes a checkpoint. A crash leaves the old file or the new one, whole.
int drsub_stream_save(const drsub_stream *stream, const char *path);

// Takes the state in a checkpoint that was made with the same objective and options.
int drsub_stream_load(drsub_stream *stream, const char *path);

// A checkpoint in memory, to send to other ranks. With null `bytes` and no capacity it gives only the size.
int drsub_stream_checkpoint(const drsub_stream *stream, uint8_t *bytes, size_t capacity, size_t *size);

// Takes the state in a checkpoint in memory.
int drsub_stream_restore(drsub_stream *stream, const uint8_t *bytes, size_t size);

// Frees a stream.
void drsub_stream_free(drsub_stream *stream);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* DRSUB_H */
