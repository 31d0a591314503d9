//! An objective of one's own on a stream: placing lamps along a road, each as bright as it is worth.

use std::time::Instant;

use drsub::objective::{Curve, Envelope, Objective, Properties};
use drsub::{Element, Options, Rows, Stream, generate, verify};

const SPOTS: usize = 100;

/// Σ ln(1 + the light at each spot), less the cost of the power. An element is a site: its position
/// along the road, and its height.
#[derive(Clone, Copy)]
struct Lighting {
    power_cost: f64,
    /// Only there to measure what `bound_gains` is worth.
    bounds_gains: bool,
}

#[derive(Clone)]
struct Road {
    light: [f64; SPOTS],
    power: f64,
}

fn light_from(site: Element<'_>, spot: usize) -> f64 {
    let along = 25.0 * site.get(0) - spot as f64;
    let height = 1.0 + site.get(1);
    20.0 * height / (height * height + along * along)
}

impl Objective for Lighting {
    type State = Road;

    fn empty(&self) -> Road {
        Road { light: [0.0; SPOTS], power: 0.0 }
    }

    fn value(&self, road: &Road) -> f64 {
        road.light.iter().map(|light| light.ln_1p()).sum::<f64>() - self.power_cost * road.power
    }

    fn gain(&self, road: &Road, site: Element<'_>, amount: f64) -> f64 {
        let brighter = |spot: usize| (amount * light_from(site, spot) / (1.0 + road.light[spot])).ln_1p();
        (0..SPOTS).map(brighter).sum::<f64>() - self.power_cost * amount
    }

    fn add(&self, road: &mut Road, site: Element<'_>, amount: f64) {
        for (spot, light) in road.light.iter_mut().enumerate() {
            *light += amount * light_from(site, spot);
        }
        road.power += amount;
    }

    // Those four are required. The rest make runs faster, or prove more.

    fn properties(&self) -> Properties {
        let declared = Properties::new().concave();
        if self.power_cost == 0.0 { declared.non_negative().monotone() } else { declared }
    }

    /// With a cost F can be negative, so no ratio holds. Its monotone part gives it a guarantee of its own.
    fn envelope(&self) -> Option<Envelope<'_>> {
        Some(Envelope::equal_to(Self { power_cost: 0.0, ..*self }, self.power_cost))
    }

    /// ln(1 + q·r) ≤ q·r − ½·q²·r²/(1 + r) for q ≤ 1. That takes no logarithm and no line search.
    fn bound_gains(&self, road: &Road, sites: &[Element<'_>], bounds: &mut [Curve]) -> bool {
        for (&site, bound) in sites.iter().zip(bounds) {
            let mut slope = 0.0;
            let mut curvature = 0.0;
            for (spot, light) in road.light.iter().enumerate() {
                let rate = light_from(site, spot) / (1.0 + light);
                slope += rate;
                curvature -= rate * rate / (1.0 + rate);
            }
            *bound = Curve::quadratic(slope, curvature).less_cost(self.power_cost);
        }
        self.bounds_gains
    }
}

fn sites(len: usize, seed: u64) -> drsub::Result<Rows<'static>> {
    generate::features(len, 2, 2.0, seed)
}

fn main() -> drsub::Result<()> {
    let lighting = Lighting { power_cost: 6.0, bounds_gains: true };
    let checked = verify::check(&lighting, &sites(6, 0)?, 1000, 0)?;
    for property in [checked.diminishing_returns, checked.abilities] {
        assert!(property.is_some_and(|found| found.witness.is_none()));
    }

    for lighting in [Lighting { bounds_gains: false, ..lighting }, lighting] {
        let mut stream = Stream::new(lighting, &Options::new().k(8).bound(true))?;
        let started = Instant::now();
        for day in 1..=3 {
            stream.push_batch(&sites(5000, day)?)?;
        }
        let seconds = started.elapsed().as_secs_f64();

        let best = stream.result()?;
        println!("bounds on gains: {}, {seconds:.2} s", lighting.bounds_gains);
        println!(
            "  {:.2} from the sites {:?}; no plan has over {:.2}",
            best.value,
            best.indices,
            best.upper_bound.unwrap_or(f64::INFINITY)
        );
        println!("  {}", best.guarantee_note.unwrap_or_default());
    }
    Ok(())
}
