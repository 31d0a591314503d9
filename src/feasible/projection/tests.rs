//! Projections whose answers are known, as each target is built from a point and its multipliers.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

struct Case {
    set: FeasibleSet,
    metric: Vec<f64>,
    target: Vec<f64>,
    nearest: Vec<f64>,
}

/// Dense rows, which are nearly parallel where their coefficients have one sign. The metric spans twice so many `decades`.
fn draw(random: &mut impl Rng, most_len: usize, most_rows: usize, decades: f64) -> Case {
    let len = random.random_range(2..=most_len);
    let nearest: Vec<f64> = (0..len).map(|_| random.random_range(-0.3f64..1.2).clamp(0.0, 1.0)).collect();
    let metric: Vec<f64> = (0..len).map(|_| 10f64.powf(random.random_range(-decades..decades))).collect();

    // A coordinate at an end is pressed against it.
    let pressed = |&y: &f64| if is_inside(y) { y } else { y + (y - 0.5) * random.random::<f64>() };
    let mut target: Vec<f64> = nearest.iter().map(pressed).collect();

    let mut constraints = Vec::new();
    for number in 0..random.random_range(2..=most_rows) {
        let lowest = if random.random() { 0.1 } else { -1.0 };
        let row: Vec<f64> = (0..len).map(|_| random.random_range(lowest..1.0)).collect();
        let sum = crate::simd::dot(&row, &nearest);
        let slack = random.random_range(0.01..0.3);
        let size = random.random::<f64>();
        let (lower, upper, multiplier) = match random.random_range(0..5) {
            0 => (f64::NEG_INFINITY, sum, size),
            1 => (sum, f64::INFINITY, -size),
            2 => (sum - slack, sum, size),
            3 => (sum, sum, size - 0.5),
            _ => (f64::NEG_INFINITY, sum + slack, 0.0),
        };
        for at in 0..len {
            target[at] += metric[at] * row[at] * multiplier;
        }
        let mut constraint = Constraint::new(Name::Row(number), lower, upper);
        constraint.entries = row.into_iter().enumerate().collect();
        constraints.push(constraint);
    }
    Case { set: FeasibleSet::under_k(len, len).with_constraints(constraints), metric, target, nearest }
}

fn assert_all_are_found(seeds: u64, most_len: usize, most_rows: usize, decades: f64) {
    let is_missed = |&seed: &u64| {
        let Case { set, metric, target, nearest } =
            draw(&mut ChaCha8Rng::seed_from_u64(seed), most_len, most_rows, decades);
        let found = Projection::on_all(&set, Cardinality::Ignored).nearest(&target, &metric);
        !found.is_some_and(|found| approx::abs_diff_eq!(found[..], nearest[..], epsilon = 1e-6))
    };
    let missed: Vec<u64> = (0..seeds).filter(is_missed).collect();
    assert!(missed.is_empty(), "{} are missed, first {:?}", missed.len(), &missed[..missed.len().min(8)]);
}

#[test]
fn the_nearest_point_is_found_where_multipliers_reach_zero_on_the_way() {
    assert_all_are_found(50_000, 8, 4, 1.5);
}

#[test]
fn the_nearest_point_is_found_under_many_rows_in_a_wide_metric() {
    assert_all_are_found(3000, 39, 15, 3.0);
}
