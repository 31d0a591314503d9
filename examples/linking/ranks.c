// Spreads a costly function's evaluations over MPI ranks: mpiexec -n 2 ./ranks
//
// Rank 0 runs drsub. It broadcasts each batch of points, every rank simulates its share of them, and rank 0 collects the
// values. The answer does not depend on the number of ranks.
#include <drsub.h>
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { HEATERS = 12, ROOT = 0 };

static int rank, ranks, own_points;

// Stands for a simulation: the comfort that some heaters give in a draughty corridor.
static double simulate(const double *power) {
    double comfort = 0;
    for (int place = 0; place < HEATERS; place++) {
        double heat = 0;
        for (int heater = 0; heater < HEATERS; heater++)
            heat += power[heater] * pow(heater < place ? 0.7 : 0.4, abs(heater - place));
        comfort += 1 - exp(-heat);
    }
    return comfort;
}

// Every rank calls this, and only the root's arguments count. It returns the number of points; 0 means the end.
static int share_batch(int points, const double *x, double *values) {
    MPI_Bcast(&points, 1, MPI_INT, ROOT, MPI_COMM_WORLD);
    if (points == 0) return 0;
    double *batch = calloc((size_t)points * (HEATERS + 1), sizeof(double));
    if (batch == NULL) MPI_Abort(MPI_COMM_WORLD, 1);
    double *own_values = batch + points * HEATERS;

    if (rank == ROOT) memcpy(batch, x, (size_t)points * HEATERS * sizeof(double));
    MPI_Bcast(batch, points * HEATERS, MPI_DOUBLE, ROOT, MPI_COMM_WORLD);
    for (int point = rank; point < points; point += ranks, own_points++)
        own_values[point] = simulate(batch + point * HEATERS);

    // All ranks but one have 0 for each point, so the sum is exact.
    MPI_Reduce(own_values, values, points, MPI_DOUBLE, MPI_SUM, ROOT, MPI_COMM_WORLD);
    free(batch);
    return points;
}

static int evaluate(const double *x, size_t points, size_t count, void *user, double *values) {
    (void)count, (void)user;
    share_batch((int)points, x, values);
    return 0;
}

static void check(int status) {
    if (status != DRSUB_OK) {
        fprintf(stderr, "drsub: %s\n", drsub_last_error());
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
}

static void optimize(void) {
    drsub_objective *objective;
    drsub_options *options;
    drsub_solution *solution;
    double value;
    uint64_t calls;
    check(drsub_callback_batched(evaluate, HEATERS, NULL, DRSUB_NON_NEGATIVE | DRSUB_MONOTONE | DRSUB_CONCAVE, &objective));
    check(drsub_options_new(&options));
    check(drsub_set_number(options, "total", 3));
    check(drsub_maximize(objective, options, &solution));
    check(drsub_solution_value(solution, &value));
    check(drsub_solution_calls(solution, &calls));
    printf("value %.17g\ncalls %d\non_the_root %d\n", value, (int)calls, own_points);
    drsub_solution_free(solution);
    drsub_options_free(options);
    drsub_objective_free(objective);
}

int main(int argc, char **argv) {
    // drsub calls back only on the thread that has called it.
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (rank == ROOT) {
        optimize();
        share_batch(0, NULL, NULL);
    } else {
        while (share_batch(0, NULL, NULL) > 0) continue;
    }
    MPI_Finalize();
    return 0;
}
