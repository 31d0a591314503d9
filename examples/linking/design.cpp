// The design of design.c, as an MPI code would make it: a copy of the stream screens each batch, and
// only the survivors reach the stream itself.
#include <drsub.h>

#include <cstdio>
#include <memory>
#include <stdexcept>
#include <vector>

namespace {

constexpr std::size_t kRows = 3000, kColumns = 5, kBatch = 500;

void check(int status) {
    if (status != DRSUB_OK) throw std::runtime_error(drsub_last_error());
}

// Calls a function that leaves a new handle in its last argument.
template <class Handle, class Function, class... Arguments>
auto make(void (*free)(Handle *), Function function, Arguments... arguments) {
    Handle *handle = nullptr;
    check(function(arguments..., &handle));
    return std::unique_ptr<Handle, decltype(free)>(handle, free);
}

std::vector<double> experiments(const std::vector<std::size_t> &ids) {
    std::vector<double> values;
    for (long row : ids)
        for (long column = 0; column < long{kColumns}; column++)
            values.push_back(static_cast<double>((row * row * (column + 3) + row * column * column) % 4001 - 2000) / 1024);
    return values;
}

auto table(const std::vector<double> &values, const std::vector<std::size_t> &ids) {
    auto rows = make(drsub_rows_free, drsub_rows_dense, values.data(), ids.size(), kColumns, DRSUB_ROW_MAJOR);
    check(drsub_rows_set_ids(rows.get(), ids.data(), ids.size()));
    return rows;
}

}  // namespace

int main() {
    const double cost = 1.5;
    auto objective = make(drsub_objective_free, drsub_log_det, nullptr, DRSUB_KERNEL_LINEAR, 0.0, 1.0);
    check(drsub_subtract_cost(objective.get(), &cost, 1));
    auto options = make(drsub_options_free, drsub_options_new);
    check(drsub_set_k(options.get(), 8));
    check(drsub_set_seed(options.get(), 7));
    auto root = make(drsub_stream_free, drsub_stream_new, objective.get(), options.get());
    auto rank = make(drsub_stream_free, drsub_stream_new, objective.get(), options.get());

    for (std::size_t first = 0, size = 0; first < kRows; first += kBatch) {
        check(drsub_stream_checkpoint(root.get(), nullptr, 0, &size));
        std::vector<std::uint8_t> broadcast(size);
        check(drsub_stream_checkpoint(root.get(), broadcast.data(), size, &size));
        check(drsub_stream_restore(rank.get(), broadcast.data(), size));

        std::vector<std::size_t> ids(kBatch), survivors(kBatch);
        for (std::size_t at = 0; at < kBatch; at++) ids[at] = first + at;
        check(drsub_stream_screen(rank.get(), table(experiments(ids), ids).get(), survivors.data(), kBatch, &size));
        survivors.resize(size);
        for (auto &survivor : survivors) survivor += first;

        check(drsub_stream_push(root.get(), table(experiments(survivors), survivors).get()));
        check(drsub_stream_skip(root.get(), kBatch - size));
    }

    auto solution = make(drsub_solution_free, drsub_stream_result, root.get());
    std::size_t size = 0, indices[8];
    double value = 0, x[8];
    check(drsub_solution_size(solution.get(), &size));
    check(drsub_solution_point(solution.get(), indices, x, 8));
    check(drsub_solution_value(solution.get(), &value));
    for (std::size_t i = 0; i < size; i++) std::printf("%zu %.17g\n", indices[i], x[i]);
    std::printf("value %.17g\n", value);
}
