//! What a result says beyond its point: order, gains, rows and progress; and short streams solved whole.

use std::sync::{Arc, Mutex};

use drsub::objective::{Features, Objective};
use drsub::{Algorithm, Options, Rows, Stream, generate, maximize};
use proptest::prelude::*;

use crate::formulas::{NAMES, instance};
use crate::{assert_close, seeded};

fn part(rows: &Rows<'_>, span: std::ops::Range<usize>) -> Rows<'static> {
    Rows::dense(
        span.len(),
        rows.width(),
        span.flat_map(|at| rows.get(at).unwrap().values().to_vec()).collect::<Vec<_>>(),
    )
    .unwrap()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn each_next_in_the_order_has_the_largest_gain(name in proptest::sample::select(&NAMES[..]), seed: u64, cost in 0..2) {
        let f = instance(name, 20, seed).less_cost(0.2 * f64::from(cost));
        let found = maximize(&f.objective, &f.rows, &Options::new().k(6)).unwrap();
        let (point, mut x) = (f.point_of(&found), vec![0.0; 20]);
        for (place, &id) in found.order.iter().enumerate() {
            let gain = |id: usize| (f.formula)(&[&x[..id], &[point[id]], &x[id + 1..]].concat()) - (f.formula)(&x);
            assert_close(found.gains[place], gain(id), 1e-9);
            prop_assert!(found.order[place..].iter().all(|&later| gain(later) <= gain(id) + 1e-9));
            x[id] = point[id];
        }
        prop_assert_eq!(x, point);
    }

    #[test]
    fn a_short_stream_is_solved_whole_and_a_long_one_lets_go(seed: u64, batch in 1usize..700, buffer in 598usize..603) {
        let (rows, options) = (generate::features(600, 12, 0.3, seed).unwrap(), Options::new().k(3).buffer(buffer));
        let mut stream = Stream::new(Features::new(), &options).unwrap();
        for start in (0..600).step_by(batch.max(40)) {
            let checkpoint = stream.checkpoint();
            stream = Stream::new(Features::new(), &options).unwrap();
            stream.restore(&checkpoint).unwrap();
            stream.push_batch(&part(&rows, start..600.min(start + batch.max(40)))).unwrap();
        }
        let (found, other) = (stream.result().unwrap(), if buffer >= 600 { options.algorithm(Algorithm::Offline) } else { options.buffer(0) });
        let expected = maximize(&Features::new(), &rows, &other).unwrap();
        prop_assert!(found.value >= expected.value && found.elements_stored == expected.elements_stored);
        prop_assert!(stream.rows_of(&found).unwrap().iter().eq(found.indices.iter().map(|&id| rows.get(id).unwrap())));
    }
}

#[test]
fn progress_only_rises_and_ends_at_the_answer() {
    for (name, options) in [
        ("rbf", Options::new().k(9)),
        ("cut", Options::new().k(9).gap(0.02)),
        ("budget", Options::new().total(3.0)),
    ] {
        let (f, told) = (instance(name, 400, 0), Arc::new(Mutex::new(Vec::new())));
        let heard = told.clone();
        let found = maximize(
            &f.objective,
            &f.rows,
            &options.clone().progress(move |share, value| heard.lock().unwrap().push((share, value))),
        )
        .unwrap();
        let told = told.lock().unwrap();
        assert!(
            told.len() > 1
                && told.is_sorted_by(|a, b| a.0 <= b.0 && a.1 <= b.1 + 1e-9)
                && told.last() == Some(&(1.0, found.value)),
            "{told:?}"
        );
        assert_eq!(
            found,
            maximize(&f.objective, &f.rows, &options).unwrap(),
            "{}",
            f.objective.fingerprint()
        );
    }
}

#[test]
fn options_show_what_was_set() {
    let shown = format!("{:?}", Options::new().k(7).total(2.5).interrupt(|| false));
    for part in ["k: Some(7)", "total: Some(2.5)", "has_interrupt: true", "has_progress: false"] {
        assert!(shown.contains(part), "{shown}");
    }
}
