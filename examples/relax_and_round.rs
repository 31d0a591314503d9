//! Relaxing and rounding: two articles from each of five desks, to cover as many topics as possible.

use drsub::multilinear::{Partition, pipage, pipage_deterministic, swap};
use drsub::objective::{Coverage, evaluate};
use drsub::{Options, generate, maximize};

fn main() -> drsub::Result<()> {
    let (coverage, articles) = (Coverage::new(1.0)?, generate::graph(200, 150, 12.0, 0)?);
    let desks = Partition::new((0..200).map(|article| article % 5).collect::<Vec<_>>(), [2; 5])?;

    // In one call.
    let chosen = maximize(&coverage, &articles, &Options::new().constraint(desks.clone()))?;
    println!(
        "articles {:?} cover {:.2} topics, with the ratio {:.3?}",
        chosen.indices, chosen.value, chosen.guarantee
    );

    // By hand, from a point that takes a little of every article. Coverage is its own multilinear
    // extension; any other objective would go inside `Multilinear::new`.
    let spread = drsub::vector::SparseVector::new((0..200).map(|article| (article, 0.05)))?;
    println!("the relaxed point covers {:.2}", evaluate(&coverage, &articles, &spread)?);
    let roundings = [
        ("pipage", pipage(&spread, &desks, 0)?),
        ("swap", swap(&spread, &desks, 0)?),
        ("deterministic pipage", pipage_deterministic(&coverage, &articles, &spread, &desks)?),
    ];
    for (name, set) in roundings {
        println!("{name} rounding covers {:.2}", evaluate(&coverage, &articles, &set)?);
    }
    Ok(())
}
