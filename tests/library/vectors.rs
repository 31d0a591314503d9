use approx::{assert_abs_diff_eq, assert_relative_eq, assert_relative_ne};
use drsub::Error;
use drsub::vector::{DenseVector, SparseVector};
use proptest::prelude::*;

use crate::seeded;

fn coordinates() -> impl Strategy<Value = Vec<f64>> {
    proptest::collection::vec(prop_oneof![Just(0.0), Just(1.0), 0.0..1.0], 8)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn both_forms_follow_the_definitions(a in coordinates(), b in coordinates()) {
        let (x, y) = (DenseVector::new(a.clone()).unwrap(), DenseVector::new(b.clone()).unwrap());
        let (u, v) = (SparseVector::from(&x), SparseVector::from(&y));
        let each = |merge: fn(f64, f64) -> f64| DenseVector::new(a.iter().zip(&b).map(|(a, b)| merge(*a, *b)).collect::<Vec<_>>()).unwrap();
        for (dense, sparse, expected) in [(&x | &y, &u | &v, each(f64::max)), (&x & &y, &u & &v, each(f64::min)), (&x * &y, &u * &v, each(|a, b| 1.0 - (1.0 - a) * (1.0 - b)))] {
            assert_abs_diff_eq!(dense, expected, epsilon = 1e-15);
            prop_assert_eq!(sparse.to_dense(8).unwrap(), dense);
        }
        prop_assert_eq!(u.support(), (0..8).filter(|&id| a[id] > 0.0).collect::<Vec<_>>());
        prop_assert_eq!(u.restrict([1, 5, 99]), &u & &SparseVector::indicator([5, 1]));
        let (array, vector) = (ndarray::Array1::from(x.clone()), nalgebra::DVector::from(x.clone()));
        assert_relative_eq!(&[u.l1_norm(), u.l2_norm(), x.max_norm()][..], &[array.sum(), vector.norm(), vector.max()][..], max_relative = 1e-14);
        prop_assert!(DenseVector::try_from(array.view()).unwrap() == x && DenseVector::try_from(&vector).unwrap() == x);
    }
}

#[test]
fn only_points_of_the_box_can_be_made() {
    assert!(matches!(SparseVector::new([(3, 1.5)]), Err(Error::OutOfRange { .. })));
    assert!(matches!(SparseVector::new([(3, 0.5), (3, 0.1)]), Err(Error::DuplicateElement { id: 3, .. })));
    assert!(matches!(DenseVector::new([f64::NAN]), Err(Error::NotFinite { .. })));
    assert!(matches!(DenseVector::indicator(2, [2]), Err(Error::UnknownElement { .. })));
    assert_relative_ne!(SparseVector::indicator([1]), SparseVector::indicator([2]));
}

#[test]
fn every_kind_of_matrix_gives_the_same_rows() {
    let entries = |rows: drsub::Rows<'_>| rows.iter().map(|row| row.values().to_vec()).collect::<Vec<_>>();
    let expected = [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
    let array = ndarray::arr2(&expected);
    let fixed = nalgebra::Matrix2x3::new(1.0, 2.0, 3.0, 4.0, 5.0, 6.0);
    let wider = nalgebra::DMatrix::from_row_slice(2, 4, &[1.0, 2.0, 3.0, 9.0, 4.0, 5.0, 6.0, 9.0]);
    for rows in [(&array).into(), (&fixed).into(), fixed.into(), wider.columns(0, 3).into()] {
        assert_eq!(entries(rows), expected);
    }
}
