//! `cargo bench` runs every part; `cargo bench -- literal pipe scaling kernels wrappers` chooses some.

mod kernels;
#[path = "../../tests/library/literal.rs"]
#[allow(dead_code, reason = "only Algorithm 6 is timed")]
mod literal;
mod pipe;
mod scaling;
mod wrappers;

use std::time::Instant;

use drsub::objective::{Features, WithCost};
use drsub::{Options, generate, maximize};

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// The least of some timings, which noise can only lengthen, and the last result.
fn timed<T>(repeats: usize, mut work: impl FnMut() -> T) -> (f64, T) {
    let mut once = || {
        let started = Instant::now();
        let result = std::hint::black_box(work());
        (started.elapsed().as_secs_f64(), result)
    };
    (1..repeats).fold(once(), |best, _| {
        let (seconds, result) = once();
        (seconds.min(best.0), result)
    })
}

/// The tuned sieve's time includes its offline solver, and the transcription's does not.
fn against_literal() -> Outcome {
    let (width, k, cost, alpha) = (8, 10, 2.0, std::f64::consts::E.recip());
    let printed = literal::Constants { algorithm: literal::Printed::Six, k, p: 80, c: alpha / (1.0 + alpha) };
    let (objective, options) = (WithCost::new(Features::new(), cost)?, Options::new().k(k).threads(1));
    println!("features with a cost, {width} columns, k = {k}, epsilon = 0.05, one thread");
    for (len, has_tau) in [(1000, false), (100_000, true)] {
        let rows = generate::features(len, width, 0.3, 0)?;
        let table: Vec<&[f64]> = rows.iter().map(|row| row.values()).collect();
        let oracle = |x: &[(usize, f64)]| {
            let root = |column: usize| x.iter().map(|&(id, x)| x * table[id][column]).sum::<f64>().sqrt();
            (0..width).map(root).sum::<f64>() - cost * x.iter().map(|member| member.1).sum::<f64>()
        };
        let tau = maximize(&objective, &rows, &options)?.value;
        let options = if has_tau { options.clone().tau(tau) } else { options.clone() };
        let (tuned, _) = timed(5, || maximize(&objective, &rows, &options));
        let (literal, _) = timed(1, || {
            if has_tau {
                printed.with_tau(&oracle, len, tau).len()
            } else {
                printed.with_ladder(&oracle, len, 0.025).len()
            }
        });
        let guess = if has_tau { "given tau" } else { "ladder" };
        println!(
            "{len} rows, {guess}: literal Algorithm 6 {literal:.2} s, drsub {tuned:.4} s: {:.0} times faster",
            literal / tuned
        );
    }
    Ok(())
}

fn main() -> Outcome {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let parts = [
        ("literal", against_literal as fn() -> Outcome),
        ("pipe", pipe::run),
        ("scaling", scaling::run),
        ("kernels", kernels::run),
        ("wrappers", wrappers::run),
    ];
    for (name, run) in
        parts.into_iter().filter(|part| chosen.is_empty() || chosen.iter().any(|name| name == part.0))
    {
        println!("\n{name}");
        run()?;
    }
    Ok(())
}
