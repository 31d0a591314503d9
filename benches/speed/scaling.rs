//! How a stream's time grows with k, the columns, 1/ε and the order of the rows.

use drsub::objective::{Features, Kernel, LogDet, Objective};
use drsub::{Options, Rows, generate, maximize};

use crate::{Outcome, timed};

const LEN: usize = 200_000;

fn report(what: &str, objective: &impl Objective, rows: &Rows<'_>, options: Options) -> Outcome {
    let (first, found) = timed(1, || maximize(objective, rows, &options));
    let seconds =
        if first < 2.0 { first.min(timed(2, || maximize(objective, rows, &options)).0) } else { first };
    println!("{what}: {seconds:.2} s, {} elements held", found?.elements_stored);
    Ok(())
}

pub fn run() -> Outcome {
    println!("{LEN} rows; features has 64 columns and k = 100, and log-det 16 columns, unless stated");
    let (features, clusters, with) =
        (generate::features(LEN, 64, 0.3, 0)?, generate::clusters(LEN, 16, 50, 0)?, |k| Options::new().k(k));
    for k in [10, 100, 1000] {
        report(&format!("features, k = {k}"), &Features::new(), &features, with(k))?;
        report(
            &format!("linear log-det, k = {k}"),
            &LogDet::new(Kernel::linear(), 1.0)?,
            &clusters,
            with(k),
        )?;
        report(
            &format!("rbf log-det, k = {k}"),
            &LogDet::new(Kernel::rbf(0.005)?, 1.0)?,
            &clusters,
            with(k),
        )?;
    }
    for width in [16, 256, 1024] {
        report(
            &format!("features, {width} columns"),
            &Features::new(),
            &generate::features(LEN, width, 0.3, 0)?,
            with(100),
        )?;
    }
    for epsilon in [0.2, 0.01, 0.002] {
        report(
            &format!("features, epsilon = {epsilon}"),
            &Features::new(),
            &features,
            with(100).epsilon(epsilon),
        )?;
    }
    let mut sorted: Vec<(f64, &[f64])> = features
        .iter()
        .map(|row| (row.values().iter().map(|value| value.sqrt()).sum(), row.values()))
        .collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let rising = sorted.iter().flat_map(|(_, row)| row.iter().copied());
    report(
        "features, sorted by value",
        &Features::new(),
        &Rows::dense(LEN, 64, rising.collect::<Vec<_>>())?,
        with(100),
    )?;
    let growing = (0..LEN as i32)
        .flat_map(|row| sorted[LEN / 2].1.iter().map(move |value| value * 1.0001f64.powi(row)));
    report(
        "features, each row 1.0001 times the last",
        &Features::new(),
        &Rows::dense(LEN, 64, growing.collect::<Vec<_>>())?,
        with(100),
    )
}
