// The C interface, call by call: right answers, and errors in place of crashes.
#include <drsub.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition)                                                                     \
    do {                                                                                      \
        if (!(condition)) {                                                                   \
            fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #condition, drsub_last_error()); \
            exit(1);                                                                          \
        }                                                                                     \
    } while (0)
#define OK(call) EXPECT((call) == DRSUB_OK)
#define NEAR(a, b) EXPECT(fabs((a) - (b)) < 1e-4)

static drsub_options *options;

// The best value, after which the objective is freed.
static double solve(drsub_objective *objective) {
    drsub_solution *solution;
    double value;
    OK(drsub_maximize(objective, options, &solution));
    OK(drsub_solution_value(solution, &value));
    drsub_solution_free(solution);
    drsub_objective_free(objective);
    return value;
}

static void objectives(void) {
    const double by_columns[] = {0, 0.1, 0.4, 0}, covariance[] = {3, 1, 1, 2}, hessian[] = {-4, 0, 0, -4}, linear[] = {2, 1};
    const size_t sources[] = {0, 1, 0}, targets[] = {1, 0, 1};
    const double weights[] = {0.3, 0.1, 0.1};
    drsub_rows *graphs[2], *matrix;
    drsub_objective *f;
    OK(drsub_rows_dense(by_columns, 2, 2, DRSUB_COLUMN_MAJOR, &graphs[0]));
    OK(drsub_rows_sparse(sources, targets, weights, 3, 2, 2, &graphs[1]));
    for (int i = 0; i < 2; i++) {
        double value, half = 0.5;
        OK(drsub_cut(graphs[i], &f));
        OK(drsub_evaluate(f, &sources[1], &half, 1, &value));
        NEAR(value, 0.05);
        NEAR(solve(f), 0.4);
        OK(drsub_revenue(graphs[i], 0.5, &f));
        NEAR(solve(f), sqrt(0.4));
        OK(drsub_budget(graphs[i], 2, 3, &f));
        NEAR(solve(f), 0.992);
        OK(drsub_coverage(graphs[i], 2, &f));
        NEAR(solve(f), 0.8);
        OK(drsub_features(graphs[i], &f));
        OK(drsub_subtract_cost(f, linear, 2));
        NEAR(solve(f), 0.05);
        OK(drsub_facility_location(graphs[i], DRSUB_KERNEL_RBF, 1, NULL, &f));
        NEAR(solve(f), 1 + exp(-0.17));
        drsub_rows_free(graphs[i]);
    }
    OK(drsub_rows_dense(covariance, 2, 2, DRSUB_ROW_MAJOR, &matrix));
    OK(drsub_entropy(matrix, &f));
    NEAR(solve(f), log(3));
    OK(drsub_log_det(matrix, DRSUB_KERNEL_PRECOMPUTED, 0, 0.5, &f));
    NEAR(solve(f), log(7));
    EXPECT(drsub_quadratic(matrix, linear, 2, 0, &f) == DRSUB_ERROR_DATA && f == NULL);
    drsub_rows_free(matrix);
    OK(drsub_rows_dense(hessian, 2, 2, DRSUB_ROW_MAJOR, &matrix));
    OK(drsub_quadratic(matrix, linear, 2, 1, &f));
    NEAR(solve(f), 1.5);
    drsub_rows_free(matrix);
}

// Fails once `*user` calls have been made.
static int hills(const double *x, size_t count, void *user, double *value) {
    *value = 0;
    for (size_t i = 0; i < count; i++) *value += (double)(i + 1) * x[i] * (1 - x[i]);
    return --*(int *)user < 0 ? 42 : 0;
}

static int hill(double q, void *user, double *value) {
    return hills(&q, 1, user, value);
}

static void callbacks_and_constraints(void) {
    int calls = 5;
    drsub_objective *f;
    drsub_solution *solution;
    OK(drsub_callback(hills, 3, &calls, DRSUB_NON_NEGATIVE, &f));
    EXPECT(drsub_maximize(f, options, &solution) == DRSUB_ERROR_CALLBACK && strstr(drsub_last_error(), "42") && calls == -1);
    calls = 1 << 30;
    double guarantee, bound, x[3], argument, value;
    size_t indices[3];
    for (int solver = DRSUB_OFFLINE_AUTO; solver <= DRSUB_OFFLINE_EXACT; solver++) {
        OK(drsub_set_offline(options, solver));
        int status = drsub_maximize(f, options, &solution);
        EXPECT(status == (solver == DRSUB_OFFLINE_GUIDED ? DRSUB_ERROR_ARGUMENT : DRSUB_OK));
        drsub_solution_free(solution);
    }
    OK(drsub_set_offline(options, DRSUB_OFFLINE_AUTO));

    drsub_options *budget;
    const double prices[] = {1, 1, 1}, lower = 0, upper = 0.25;
    OK(drsub_options_new(&budget));
    OK(drsub_set_knapsack(budget, prices, 3, 0.5));
    OK(drsub_set_lower(budget, &lower, 1));
    OK(drsub_set_upper(budget, &upper, 1));
    OK(drsub_set_bound(budget, true));
    OK(drsub_maximize(f, budget, &solution));
    EXPECT(drsub_solution_point(solution, indices, x, 1) == DRSUB_ERROR_ARGUMENT);
    OK(drsub_solution_value(solution, &value));
    OK(drsub_solution_guarantee(solution, &guarantee));
    OK(drsub_solution_upper_bound(solution, &bound));
    NEAR(value, 0.9375);
    EXPECT(guarantee > 0.3 && bound >= value && isfinite(bound));
    drsub_solution_free(solution);
    drsub_options_free(budget);
    NEAR(solve(f), 0.75);

    OK(drsub_grid_search(hill, &calls, 0.1, &argument, &value));
    EXPECT(argument == 0.5 && value == 0.25);
    calls = 1;
    EXPECT(drsub_certified_search(hill, &calls, 1e-6, &argument, &value) == DRSUB_ERROR_CALLBACK);
}

static void vectors(void) {
    double x[] = {0.5, 0.5, 0.25, 0.75}, set[4];
    const size_t groups[] = {0, 0, 1, 1}, capacities[] = {1, 1};
    for (int rounding = DRSUB_ROUNDING_PIPAGE; rounding <= DRSUB_ROUNDING_SWAP; rounding++) {
        OK(drsub_round(x, groups, 4, capacities, 2, rounding, 3, set));
        EXPECT(set[0] + set[1] == 1 && set[2] + set[3] == 1 && set[0] * set[1] == 0);
    }
    EXPECT(drsub_round(x, NULL, 4, capacities, 1, DRSUB_ROUNDING_SWAP, 0, set) == DRSUB_ERROR_ARGUMENT);
    const double worth[] = {1, 9, 4, 1};
    drsub_rows *rows;
    drsub_objective *f;
    OK(drsub_rows_dense(worth, 4, 1, DRSUB_ROW_MAJOR, &rows));
    OK(drsub_features(rows, &f));
    OK(drsub_pipage_deterministic(f, x, groups, 4, capacities, 2, set));
    EXPECT(set[1] == 1 && set[2] == 1);
    drsub_objective_free(f);
    drsub_rows_free(rows);
    OK(drsub_compose(x, x, 4, x));
    EXPECT(x[0] == 0.75 && x[3] == 0.9375);
}

static void streams_and_bad_calls(const char *path) {
    const double good[] = {4, 9}, bad[] = {16, NAN};
    drsub_rows *rows;
    drsub_objective *f;
    drsub_stream *first, *second;
    drsub_solution *solution;
    uint64_t seen;
    OK(drsub_features(NULL, &f));
    OK(drsub_stream_new(f, options, &first));
    OK(drsub_stream_new(f, options, &second));
    EXPECT(drsub_maximize(f, options, &solution) == DRSUB_ERROR_ARGUMENT);
    drsub_objective_free(f);
    OK(drsub_rows_dense(bad, 2, 1, DRSUB_ROW_MAJOR, &rows));
    EXPECT(drsub_stream_push(first, rows) == DRSUB_ERROR_DATA && strstr(drsub_last_error(), "element 1"));
    drsub_rows_free(rows);
    OK(drsub_rows_dense(good, 2, 1, DRSUB_ROW_MAJOR, &rows));
    OK(drsub_stream_push(first, rows));
    EXPECT(drsub_stream_load(second, path) == DRSUB_ERROR_IO);
    OK(drsub_stream_save(first, path));
    OK(drsub_stream_load(second, path));
    EXPECT(drsub_stream_restore(second, (const uint8_t *)"junk", 4) == DRSUB_ERROR_CHECKPOINT);
    OK(drsub_stream_result(second, &solution));
    OK(drsub_solution_elements_seen(solution, &seen));
    EXPECT(seen == 2);

    drsub_rows *none;
    EXPECT(drsub_rows_dense(NULL, 2, 2, DRSUB_ROW_MAJOR, &none) == DRSUB_ERROR_ARGUMENT && none == NULL);
    EXPECT(drsub_rows_dense(good, SIZE_MAX, SIZE_MAX, DRSUB_ROW_MAJOR, &none) == DRSUB_ERROR_ARGUMENT);
    EXPECT(drsub_rows_dense(good, 1, 1, 7, &none) == DRSUB_ERROR_ARGUMENT);
    EXPECT(drsub_rows_dense(good, 1, 1, DRSUB_ROW_MAJOR, NULL) == DRSUB_ERROR_ARGUMENT);
    EXPECT(drsub_rows_sparse(NULL, NULL, NULL, 0, SIZE_MAX, 1, &none) == DRSUB_ERROR_LIMIT);
    EXPECT(drsub_callback(NULL, 1, NULL, 0, &f) == DRSUB_ERROR_ARGUMENT && drsub_entropy(NULL, &f) == DRSUB_ERROR_ARGUMENT);
    EXPECT(drsub_set_algorithm(options, -1) == DRSUB_ERROR_ARGUMENT && drsub_set_k(NULL, 1) == DRSUB_ERROR_ARGUMENT);
    EXPECT(drsub_stream_push(NULL, rows) == DRSUB_ERROR_ARGUMENT && drsub_stream_push(first, NULL) == DRSUB_ERROR_ARGUMENT);
    EXPECT(drsub_stream_save(first, NULL) == DRSUB_ERROR_ARGUMENT && drsub_solution_value(solution, NULL) == DRSUB_ERROR_ARGUMENT);
    drsub_solution_free(solution);
    drsub_stream_free(first);
    drsub_stream_free(second);
    drsub_rows_free(rows);
    drsub_rows_free(NULL);
}

static int bowl(const double *x, size_t count, void *user, double *value, double *gradient) {
    ++*(int *)user;
    *value = 0;
    for (size_t i = 0; i < count; i++) {
        *value += x[i] * (1 - x[i]);
        gradient[i] = 1 - 2 * x[i];
    }
    return 0;
}

static void by_name(void) {
    const double sites[] = {1, 0, 0, 1, 0, 0.5}, demand[] = {1, 4}, prices[] = {1, 3, 1}, first[] = {1, 0, 0};
    const double line[] = {1, -1, 1, 0, 1, 1}, one = 1, infinite = INFINITY;
    const size_t groups[] = {0, 1, 1}, capacities[] = {1, 1};
    drsub_recipe *recipe;
    drsub_rows *rows, *row;
    drsub_objective *f;
    drsub_stream *stream;
    drsub_solution *solution;
    const char *notes;
    double value;
    int calls = 0;
    OK(drsub_rows_dense(sites, 3, 2, DRSUB_ROW_MAJOR, &rows));
    OK(drsub_rows_dense(first, 1, 3, DRSUB_ROW_MAJOR, &row));
    OK(drsub_recipe_new("facility-location", &recipe));
    OK(drsub_recipe_set_choice(recipe, "kernel", "precomputed"));
    OK(drsub_recipe_set_numbers(recipe, "demand", demand, 2));
    EXPECT(drsub_recipe_set_number(recipe, "noise", 1) == DRSUB_ERROR_ARGUMENT);
    drsub_options_free(options);
    OK(drsub_options_new(&options));
    OK(drsub_set_number(options, "k", 2));
    OK(drsub_set_total(options, 3));
    EXPECT(drsub_set_number(options, "k", 1.5) == DRSUB_ERROR_ARGUMENT && drsub_set_choice(options, "kay", "") == DRSUB_ERROR_ARGUMENT);

    // The weights and costs come with the rows.
    OK(drsub_recipe_build(recipe, NULL, &f));
    OK(drsub_stream_new(f, options, &stream));
    OK(drsub_rows_set_weights(rows, prices, 3));
    OK(drsub_rows_set_costs(rows, first, 3));
    OK(drsub_stream_push(stream, rows));
    OK(drsub_stream_result(stream, &solution));
    OK(drsub_solution_value(solution, &value));
    NEAR(value, 4);
    drsub_solution_free(solution);
    drsub_stream_free(stream);
    drsub_objective_free(f);
    drsub_rows_free(rows);

    OK(drsub_rows_dense(sites, 3, 2, DRSUB_ROW_MAJOR, &rows));
    OK(drsub_set_numbers(options, "weights", prices, 3));
    OK(drsub_set_groups(options, groups, 3, capacities, 2));
    OK(drsub_set_constraints(options, row, &one, &infinite, 1));
    OK(drsub_recipe_build(recipe, rows, &f));
    NEAR(solve(f), 3);
    drsub_recipe_free(recipe);
    drsub_rows_free(rows);
    drsub_rows_free(row);

    drsub_options_free(options);
    OK(drsub_options_new(&options));
    OK(drsub_set_number(options, "total", 2));
    OK(drsub_callback_with_gradient(bowl, 10, &calls, DRSUB_CONCAVE, &f));
    NEAR(solve(f), 1.6);
    EXPECT(calls < 10);
    OK(drsub_rows_dense(line, 3, 2, DRSUB_ROW_MAJOR, &rows));
    OK(drsub_recipe_new("design", &recipe));
    OK(drsub_recipe_build(recipe, rows, &f));
    OK(drsub_maximize(f, options, &solution));
    OK(drsub_solution_efficiency(solution, &value));
    OK(drsub_solution_notes(solution, &notes));
    EXPECT(value > 0.999999 && strlen(notes) == 0);
    NEAR(solve(f), log(4));
    drsub_solution_free(solution);
    drsub_recipe_free(recipe);
    drsub_rows_free(rows);
}

static void remember(double share, double value, void *user) {
    double *last = user;
    EXPECT(share >= last[0]);
    last[0] = share;
    last[1] = value;
}

static void medoids(void) {
    const float points[] = {0, 1, 2, 10, 11, 12, 11};
    drsub_rows *rows;
    drsub_objective *f;
    drsub_solution *solution;
    size_t order[2], count, representatives[7];
    double gains[2], loads[2], guarantee, last[] = {0, 0};
    drsub_options_free(options);
    OK(drsub_options_new(&options));
    OK(drsub_set_k(options, 2));
    OK(drsub_set_number(options, "gap", 0));
    OK(drsub_set_progress(options, remember, last));
    OK(drsub_rows_from_f32(points, 7, 1, &rows));
    OK(drsub_facility_location(rows, DRSUB_KERNEL_EUCLIDEAN, 0, NULL, &f));
    OK(drsub_maximize(f, options, &solution));
    OK(drsub_solution_guarantee(solution, &guarantee));
    EXPECT(guarantee == 1 && last[0] == 1 && last[1] == -4);
    EXPECT(drsub_solution_order(solution, order, gains, 1, &count) == DRSUB_ERROR_ARGUMENT);
    OK(drsub_solution_order(solution, order, gains, 2, &count));
    EXPECT(count == 2 && order[1] == 1 && gains[0] == -32 && gains[1] == 28);
    OK(drsub_solution_clients(solution, &count));
    EXPECT(count == 7 && drsub_solution_representatives(solution, representatives, 6, loads, 2) == DRSUB_ERROR_ARGUMENT);
    OK(drsub_solution_representatives(solution, representatives, 7, loads, 2));
    EXPECT(representatives[2] == 1 && representatives[3] == order[0] && loads[0] == 3 && loads[1] == 4);
    drsub_solution_free(solution);
    drsub_objective_free(f);
    drsub_rows_free(rows);
}

typedef struct {
    size_t points, widest, fail_after;
} tally;

// 1 sqrt(x0) + 2 sqrt(x1) + 3 sqrt(x2), whose maximum under a total of 1 is sqrt(14).
static int roots(const double *x, size_t points, size_t count, void *user, double *values) {
    tally *seen = user;
    if (seen->points >= seen->fail_after) return 7;
    seen->points += points;
    if (points > seen->widest) seen->widest = points;
    for (size_t i = 0; i < points; i++, x += count) values[i] = sqrt(x[0]) + 2 * sqrt(x[1]) + 3 * sqrt(x[2]);
    return 0;
}

static void costly_functions(void) {
    drsub_options *limited;
    drsub_objective *f;
    drsub_solution *solution;
    tally seen = {0, 0, 1000};
    uint64_t calls;
    double value;
    int status;
    OK(drsub_options_new(&limited));
    OK(drsub_set_number(limited, "total", 1));
    OK(drsub_callback_batched(roots, 3, &seen, DRSUB_NON_NEGATIVE | DRSUB_MONOTONE | DRSUB_CONCAVE, &f));
    EXPECT(drsub_callback_set_noise(f, -1) == DRSUB_ERROR_ARGUMENT);
    OK(drsub_callback_set_noise(f, 1e-12));

    // A function that fails leaves its best point.
    seen.fail_after = 5;
    EXPECT(drsub_maximize(f, limited, &solution) == DRSUB_ERROR_CALLBACK);
    OK(drsub_last_best(&solution));
    OK(drsub_solution_value(solution, &value));
    EXPECT(value > 3 && value < sqrt(14));
    drsub_solution_free(solution);

    // A run that is cut short, and a whole one that pays only for what the journal lacks.
    seen = (tally){0, 0, 1000};
    OK(drsub_callback_set_journal(f, "c-calls.csv"));
    OK(drsub_set_number(limited, "max_calls", 10));
    OK(drsub_maximize(f, limited, &solution));
    OK(drsub_solution_status(solution, &status));
    OK(drsub_solution_calls(solution, &calls));
    EXPECT(status == DRSUB_STATUS_CALL_LIMIT && calls <= 10 && calls == seen.points && seen.widest >= 3);
    drsub_solution_free(solution);
    OK(drsub_set_number(limited, "max_calls", 1000));
    size_t paid = seen.points;
    OK(drsub_maximize(f, limited, &solution));
    OK(drsub_solution_value(solution, &value));
    OK(drsub_solution_calls(solution, &calls));
    NEAR(value, sqrt(14));
    EXPECT(seen.points - paid < calls);
    drsub_solution_free(solution);
    drsub_objective_free(f);
    drsub_options_free(limited);
}

// 3·√x + 4·√y is at most 5·√total.
static void questions(void) {
    const double heights[] = {3, 4}, totals[] = {4, 1}, half[] = {2.5};
    drsub_recipe *recipe;
    drsub_rows *channels;
    drsub_objective *f;
    drsub_options *open;
    drsub_solution *points[2], *plan;
    double value, bound, slopes[2];
    size_t count;
    OK(drsub_recipe_new("response", &recipe));
    OK(drsub_recipe_set_choice(recipe, "curve", "power"));
    OK(drsub_recipe_set_numbers(recipe, "height", heights, 2));
    OK(drsub_rows_indices(2, &channels));
    OK(drsub_recipe_build(recipe, channels, &f));
    OK(drsub_options_new(&open));
    OK(drsub_set_number(open, "upper", INFINITY));
    OK(drsub_set_number(open, "gap", 1e-10));
    OK(drsub_set_numbers(open, "start", totals, 2));

    EXPECT(drsub_frontier(f, open, "k", half, 1, points) == DRSUB_ERROR_ARGUMENT && points[0] == NULL);
    OK(drsub_frontier(f, open, "total", totals, 2, points));
    OK(drsub_solution_value(points[0], &value));
    NEAR(value, 10);
    OK(drsub_solution_multipliers(points[1], "total", &value, 1, &count));
    NEAR(value, 2.5);
    OK(drsub_solution_multipliers(points[1], "groups", NULL, 0, &count));
    EXPECT(count == 0 && drsub_solution_gradient(points[1], slopes, 1, &count) == DRSUB_ERROR_ARGUMENT);
    OK(drsub_solution_gradient(points[1], slopes, 2, &count));
    NEAR(slopes[1], 2.5);

    // With nothing or at least 8 of each, the second alone is cheapest.
    OK(drsub_set_number(open, "gap", 1e-6));
    OK(drsub_set_number(open, "minimum", 8));
    OK(drsub_cheapest(f, open, 15, &plan));
    OK(drsub_solution_spent(plan, &value, &bound));
    NEAR(value, 225.0 / 16);
    NEAR(bound, value);
    drsub_solution_free(plan);
    drsub_solution_free(points[0]);
    drsub_solution_free(points[1]);
    drsub_options_free(open);
    drsub_objective_free(f);
    drsub_rows_free(channels);
    drsub_recipe_free(recipe);
}

int main(void) {
    OK(drsub_options_new(&options));
    OK(drsub_set_k(options, 1));
    objectives();
    callbacks_and_constraints();
    vectors();
    streams_and_bad_calls("c.checkpoint");
    by_name();
    medoids();
    costly_functions();
    questions();
    drsub_options_free(options);
    puts("passed");
    return 0;
}
