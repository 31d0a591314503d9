//! What a wrapper that changes little or nothing costs in time.

use drsub::objective::*;
use drsub::{Algorithm, Options, Rows, generate, maximize};

use crate::{Outcome, timed};

fn objectives() -> drsub::Result<Vec<(&'static str, AnyObjective<'static>, Rows<'static>)>> {
    let (features, clusters) =
        (generate::features(100_000, 64, 0.3, 0)?, generate::clusters(100_000, 16, 50, 0)?);
    let (graph, few) = (generate::graph(20_000, 20_000, 10.0, 0)?, generate::clusters(1000, 16, 50, 0)?);
    let kernel = Kernel::rbf(0.005)?.similarities(&few, &few)?;
    let entries = || {
        kernel.iter().flat_map(|row| row.entries().map(move |(column, value)| (column == row.id(), value)))
    };
    let covariance = Rows::dense(
        1000,
        1000,
        entries().map(|(is_diagonal, value)| value + f64::from(is_diagonal)).collect::<Vec<_>>(),
    )?;
    let hessian = Rows::dense(1000, 1000, entries().map(|(_, value)| -0.1 * value).collect::<Vec<_>>())?;
    Ok(vec![
        ("features", AnyObjective::new(Features::new()), features),
        ("linear log-det", AnyObjective::new(LogDet::new(Kernel::linear(), 1.0)?), clusters.clone()),
        ("rbf log-det", AnyObjective::new(LogDet::new(Kernel::rbf(0.005)?, 1.0)?), clusters),
        ("revenue", AnyObjective::new(Revenue::new(0.5)?), graph.clone()),
        ("cut", AnyObjective::new(Cut::new()), graph.clone()),
        ("budget", AnyObjective::new(Budget::new(0.1, 1.0)?), graph.clone()),
        ("coverage", AnyObjective::new(Coverage::new(0.1)?), graph),
        ("entropy", AnyObjective::new(Entropy::new(covariance)?), Rows::indices(1000)),
        ("quadratic", AnyObjective::new(Quadratic::new(hessian, vec![1.0; 1000], 0.0)?), Rows::indices(1000)),
        ("facility location", AnyObjective::new(FacilityLocation::new()), kernel),
    ])
}

pub fn run() -> Outcome {
    println!("k = 50: seconds, then the factor with a weight, a zero cost, a given element, upper = 0.9999");
    for (name, objective, rows) in objectives()? {
        for algorithm in [Algorithm::Stream, Algorithm::Offline] {
            let options = Options::new().k(50).algorithm(algorithm).discrete(false);
            let seconds = |objective: AnyObjective<'_>, options: &Options| {
                let (seconds, found) = timed(3, || maximize(&objective, &rows, options));
                found.map(|_| seconds)
            };
            let (plain, first) = (seconds(objective.clone(), &options)?, rows.get(0).ok_or("no rows")?);
            let factors = [
                seconds(AnyObjective::new(WeightedSum::new().plus(2.0, objective.clone())?), &options)?,
                seconds(AnyObjective::new(WithCost::new(objective.clone(), 0.0)?), &options)?,
                seconds(objective.clone(), &options.clone().given([(first, 1.0)]))?,
                seconds(objective.clone(), &options.clone().upper(0.9999))?,
            ];
            println!("{name}, {algorithm:?}: {plain:.3} s, {:.2?}", factors.map(|seconds| seconds / plain));
        }
    }
    let rows = generate::features(100_000, 16, 0.3, 0)?;
    let terms = [AnyObjective::new(Features::new()), AnyObjective::new(LogDet::new(Kernel::linear(), 1.0)?)];
    let sum = AnyObjective::new(WeightedSum::new().plus(1.0, terms[0].clone())?.plus(1.0, terms[1].clone())?);
    let seconds = [&terms[0], &terms[1], &sum]
        .map(|objective| timed(3, || maximize(objective, &rows, &Options::new().k(50))).0);
    println!("streams of features, of a linear log-det, and of their sum: {seconds:.3?} s");
    Ok(())
}
