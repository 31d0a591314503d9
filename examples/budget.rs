//! Allocating a budget: how much to spend on each advertising channel, under three kinds of limit.

use drsub::objective::{Budget, WithCost};
use drsub::offline::Knapsack;
use drsub::{Options, generate, maximize};

fn main() -> drsub::Result<()> {
    // 500 channels, each of which reaches some of 4000 customers. One advert reaches a customer with
    // a tenth of the arc's weight, and a whole coordinate buys 20 adverts.
    let channels = generate::graph(500, 4000, 60.0, 0)?;
    let reach = Budget::new(0.1, 20.0)?;
    let profit = WithCost::new(reach.clone(), 60.0)?;
    let prices: Vec<f64> = channels.iter().map(|channel| 100.0 + channel.values().len() as f64).collect();

    let plans = [
        ("profit from at most 12 channels", maximize(&profit, &channels, &Options::new().k(12).bound(true))?),
        (
            "reach with 240 adverts",
            maximize(&reach, &channels, &Options::new().constraint(Knapsack::total(12.0)?).bound(true))?,
        ),
        (
            "reach for a price of 3000",
            maximize(
                &reach,
                &channels,
                &Options::new().constraint(Knapsack::weighted(&prices, 3000.0)?).bound(true),
            )?,
        ),
    ];
    for (limit, plan) in plans {
        let share = plan.upper_bound.map_or(0.0, |bound| plan.value / bound);
        println!(
            "{limit}: {:.1} from {} channels, at least {:.0}% of the optimum",
            plan.value,
            plan.x.len(),
            (100.0 * share).floor()
        );
    }
    Ok(())
}
