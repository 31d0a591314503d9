use drsub::multilinear::{Multilinear, Partition, pipage, pipage_deterministic, swap};
use drsub::objective::evaluate;
use drsub::vector::SparseVector;
use proptest::prelude::*;

use crate::formulas::{NAMES, instance};
use crate::seeded;

const GROUPS: [usize; 9] = [0, 1, 0, 1, 0, 1, 0, 2, 1];

fn fits(set: &SparseVector, capacities: [usize; 3]) -> bool {
    (0..3).all(|group| {
        set.iter().filter(|&(id, x)| x == 1.0 && GROUPS[id] == group).count() <= capacities[group]
    })
}

#[test]
fn random_roundings_keep_each_marginal_and_lose_nothing_on_average() {
    const DRAWS: u64 = 20_000;
    let (cut, partition) = (instance("cut", 9, 0), Partition::new(GROUPS, [2, 2, 1]).unwrap());
    for coordinates in
        [[0.5, 0.2, 0.7, 0.9, 0.3, 0.4, 0.5, 1.0, 0.5], [0.1, 0.95, 1.0, 0.02, 0.33, 0.0, 0.2, 0.6, 0.4]]
    {
        let x = SparseVector::new(coordinates.into_iter().enumerate()).unwrap();
        for (round, constraint) in [
            (pipage as fn(&_, &_, _) -> _, &partition),
            (swap, &partition),
            (pipage, &Partition::cardinality(5)),
            (swap, &Partition::cardinality(5)),
        ] {
            let sets: Vec<SparseVector> =
                (0..DRAWS).map(|seed| round(&x, constraint, seed).unwrap()).collect();
            assert!(
                sets.iter()
                    .all(|set| set.support_size() <= 5 && (*constraint != partition || fits(set, [2, 2, 1])))
            );
            for (id, chance) in coordinates.into_iter().enumerate() {
                let frequency = sets.iter().map(|set| set.get(id)).sum::<f64>() / DRAWS as f64;
                assert!(
                    (frequency - chance).abs() <= 4.5 * (chance * (1.0 - chance) / DRAWS as f64).sqrt(),
                    "{id}: {frequency}"
                );
            }
            let values: Vec<f64> =
                sets.iter().map(|set| (cut.formula)(set.to_dense(9).unwrap().as_slice())).collect();
            let mean = values.iter().sum::<f64>() / DRAWS as f64;
            let error = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() / DRAWS as f64;
            assert!(mean + 3.0 * error >= (cut.formula)(&coordinates));
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn deterministic_pipage_never_loses(name in proptest::sample::select(&NAMES[..]), seed: u64, coordinates in proptest::array::uniform9(0.0..0.75)) {
        let (f, x) = (instance(name, 9, seed), SparseVector::new(coordinates.into_iter().enumerate()).unwrap());
        let extension = Multilinear::new(&f.objective);
        let set = pipage_deterministic(&extension, &f.rows, &x, &Partition::new(GROUPS, [3, 3, 1]).unwrap()).unwrap();
        prop_assert!(fits(&set, [3, 3, 1]));
        prop_assert!((f.formula)(set.to_dense(9).unwrap().as_slice()) >= evaluate(&extension, &f.rows, &x).unwrap() - 1e-10);
    }
}

#[test]
fn sums_do_not_drift_on_a_large_support_and_an_excess_is_refused() {
    let x = SparseVector::new((0..200_000).map(|id| (id, 0.1))).unwrap();
    for round in [pipage, swap] {
        assert_eq!(round(&x, &Partition::cardinality(20_000), 0).unwrap().support_size(), 20_000);
        assert!(
            round(&x, &Partition::cardinality(19_999), 0).unwrap_err().to_string().contains("capacity 19999")
        );
    }
}
