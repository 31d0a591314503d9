//! An objective of one's own on a stream: placing lamps along a road, each as bright as it is worth.

use drsub::objective::Objective;
use drsub::{Element, Options, Rows, Stream, generate, verify};

const SPOTS: usize = 100;
const POWER_COST: f64 = 6.0;

/// Σ ln(1 + the light at each spot), less the cost of the power. An element is a site: its position
/// along the road, and its height. The cost can make F negative, so a bound stands in for a ratio.
struct Lighting;

#[derive(Clone)]
struct Road {
    light: [f64; SPOTS],
    power: f64,
}

fn light_from(site: Element<'_>, spot: usize) -> f64 {
    let (along, height) = (25.0 * site.get(0) - spot as f64, 1.0 + site.get(1));
    20.0 * height / (height * height + along * along)
}

impl Objective for Lighting {
    type State = Road;

    fn empty(&self) -> Road {
        Road { light: [0.0; SPOTS], power: 0.0 }
    }

    fn value(&self, road: &Road) -> f64 {
        road.light.iter().map(|light| light.ln_1p()).sum::<f64>() - POWER_COST * road.power
    }

    fn gain(&self, road: &Road, site: Element<'_>, amount: f64) -> f64 {
        let brighter = |spot: usize| (amount * light_from(site, spot) / (1.0 + road.light[spot])).ln_1p();
        (0..SPOTS).map(brighter).sum::<f64>() - POWER_COST * amount
    }

    fn add(&self, road: &mut Road, site: Element<'_>, amount: f64) {
        (0..SPOTS).for_each(|spot| road.light[spot] += amount * light_from(site, spot));
        road.power += amount;
    }
}

fn sites(len: usize, seed: u64) -> drsub::Result<Rows<'static>> {
    generate::features(len, 2, 2.0, seed)
}

fn main() -> drsub::Result<()> {
    let checked = verify::check(&Lighting, &sites(6, 0)?, 1000, 0)?;
    assert!(checked.diminishing_returns.is_some_and(|found| found.witness.is_none()));

    let mut stream = Stream::new(Lighting, &Options::new().k(8).bound(true))?;
    for day in 1..=3 {
        stream.push_batch(&sites(1000, day)?)?;
        let best = stream.result()?;
        let bound = best.upper_bound.unwrap_or(f64::INFINITY);
        println!(
            "day {day}: {:.2} from the sites {:?}; no plan has over {bound:.2}",
            best.value, best.indices
        );
    }
    Ok(())
}
