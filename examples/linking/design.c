// Chooses 8 of 3000 experiments and how much to run each: first in one call, then on a stream.
#include <drsub.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = 3000, COLUMNS = 5, K = 8, BATCH = 1000 };

static void check(int status) {
    if (status != DRSUB_OK) {
        fprintf(stderr, "drsub: %s\n", drsub_last_error());
        exit(1);
    }
}

static void print_and_free(drsub_solution *solution) {
    size_t size, indices[K];
    double value, x[K];
    check(drsub_solution_size(solution, &size));
    check(drsub_solution_point(solution, indices, x, K));
    check(drsub_solution_value(solution, &value));
    for (size_t i = 0; i < size; i++) printf("%zu %.17g\n", indices[i], x[i]);
    printf("value %.17g\n", value);
    drsub_solution_free(solution);
}

int main(void) {
    static double data[ROWS][COLUMNS];
    for (long row = 0; row < ROWS; row++)
        for (long column = 0; column < COLUMNS; column++)
            data[row][column] = (double)((row * row * (column + 3) + row * column * column) % 4001 - 2000) / 1024;

    drsub_rows *rows;
    drsub_objective *objective;
    drsub_options *options;
    drsub_solution *solution;
    const double cost = 1.5;
    check(drsub_rows_dense(&data[0][0], ROWS, COLUMNS, DRSUB_ROW_MAJOR, &rows));
    check(drsub_log_det(rows, DRSUB_KERNEL_LINEAR, 0, 1, &objective));
    check(drsub_subtract_cost(objective, &cost, 1));
    drsub_rows_free(rows);
    check(drsub_options_new(&options));
    check(drsub_set_k(options, K));
    check(drsub_set_seed(options, 7));
    check(drsub_maximize(objective, options, &solution));
    print_and_free(solution);

    drsub_stream *stream;
    check(drsub_stream_new(objective, options, &stream));
    for (int first = 0; first < ROWS; first += BATCH) {
        check(drsub_rows_dense(&data[first][0], BATCH, COLUMNS, DRSUB_ROW_MAJOR, &rows));
        check(drsub_stream_push(stream, rows));
        drsub_rows_free(rows);
    }
    check(drsub_stream_result(stream, &solution));
    print_and_free(solution);

    drsub_stream_free(stream);
    drsub_options_free(options);
    drsub_objective_free(objective);
    return 0;
}
