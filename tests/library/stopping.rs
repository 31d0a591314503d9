//! A stop takes effect within a pass over the elements. Calls are counted, so no test reads the clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use drsub::objective::{Function, Properties};
use drsub::offline::Knapsack;
use drsub::{Algorithm, Options, Rows, Status, maximize};

const LEN: usize = 400;

#[test]
fn a_slow_function_is_hardly_called_once_the_run_is_interrupted() {
    let runs = [
        Options::new().k(5),
        Options::new().k(5).algorithm(Algorithm::Multilinear).samples(2),
        Options::new().k(5).algorithm(Algorithm::Offline),
        Options::new().algorithm(Algorithm::DoubleGreedy),
        Options::new().constraint(Knapsack::total(5.0).unwrap()),
    ];
    for (index, options) in runs.into_iter().enumerate() {
        for (stop_at, serial) in [(20, false), (20, true), (2500, false), (2500, true)] {
            let calls = Arc::new(AtomicUsize::new(0));
            let (counter, watched) = (calls.clone(), calls.clone());
            let f = Function::new(LEN, move |x| {
                if counter.fetch_add(1, Ordering::Relaxed) >= stop_at {
                    std::thread::sleep(std::time::Duration::from_millis(10));
                }
                x.iter().enumerate().map(|(id, x)| (id + 1) as f64 * x * (1.2 - x)).sum::<f64>()
            });
            let declared = Properties::new().non_negative();
            let f = f.declare(if serial { declared.serial() } else { declared });
            let options = options
                .clone()
                .bound(true)
                .threads(1)
                .interrupt(move || watched.load(Ordering::Relaxed) >= stop_at);
            let found = maximize(&f, &Rows::indices(LEN), &options).unwrap();
            let late = calls.load(Ordering::Relaxed) - stop_at;
            assert!(
                found.status == Status::Interrupted && late < 150,
                "run {index}, {stop_at}, {serial}: {late} calls, {found:?}"
            );
        }
    }
}

#[test]
fn a_design_that_is_cut_short_does_not_blame_its_constraints() {
    let design = drsub::objective::Design::new(drsub::generate::clusters(LEN, 10, 40, 0).unwrap()).unwrap();
    let solve = |options: Options| maximize(&design, &Rows::indices(LEN), &options.k(20));
    assert!(solve(Options::new().effort(0.01)).is_ok());
    assert!(
        solve(Options::new().interrupt(|| true)).unwrap_err().to_string().contains("stopped (interrupted)")
    );
}
