//! Checking a lemma: the thesis's on a function of one's own, and then an inequality of one's own.

use drsub::Rows;
use drsub::objective::Function;
use drsub::verify::{Finding, Verification};

fn show(findings: &[Finding]) {
    for finding in findings {
        println!(
            "{}: {} in {} cases, least slack {:.4?}",
            finding.id,
            finding.status.name(),
            finding.cases,
            finding.min_slack
        );
    }
}

fn main() -> drsub::Result<()> {
    // A commons: each grazer takes a share of a pasture that they all wear down.
    let herds = [0.05, 0.3, 0.02, 0.2, 0.08, 0.01, 0.25, 0.09];
    let commons = Function::new(herds.len(), |x| {
        let load: f64 = x.iter().zip(herds).map(|(x, herd)| x * herd).sum();
        load * (1.0 - load)
    });
    let rows = Rows::indices(herds.len());
    show(&Verification::new().on(&commons, &rows).claim("lemma-35").claim("theorem-39").trials(200).run()?);

    // F is concave along every ray from 0, but joining two points can lose value.
    let own = Verification::new()
        .inequality("halving", "F(x/2) ≥ F(x)/2", |case| {
            Ok(Some((case.value(&case.point(0).scale(0.5)?)?, 0.5 * case.value(&case.point(0))?)))
        })
        .inequality("joining", "F(x ∨ OPT) ≥ F(OPT)/2", |case| {
            let best = case.optimum()?;
            Ok(Some((case.value(&(&case.point(0) | &best))?, 0.5 * case.value(&best)?)))
        });
    show(&own.trials(200).run()?);
    Ok(())
}
