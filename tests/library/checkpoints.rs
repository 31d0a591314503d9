use drsub::objective::{Cut, Features, WithCost};
use drsub::{Algorithm, Error, Options, Stream};
use proptest::prelude::*;

use crate::formulas::{NAMES, instance};
use crate::seeded;
use crate::sieve::{part, streamed};

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_restored_stream_ends_as_an_unbroken_one(name in proptest::sample::select(&NAMES[..]), seed: u64, cut in 1usize..120, mode in 0..4) {
        let f = instance(name, 120, seed).less_cost(0.2 * (seed % 2) as f64);
        let options = Options::new().k(4).epsilon(0.15).offline(drsub::offline::Offline::Greedy);
        let options = match mode {
            0 => options.algorithm(Algorithm::Multilinear).samples(8),
            1 => options.tau(2.0),
            2 => options.given([(f.rows.get(50).unwrap(), 1.0)]).low_memory(true),
            _ => options,
        };
        let mut unbroken = streamed(&f.objective, &part(&f.rows, 0..cut), &options, 200);
        let mut restored = Stream::new(f.objective.clone(), &options).unwrap();
        restored.restore(&unbroken.checkpoint()).unwrap();
        for stream in [&mut unbroken, &mut restored] {
            stream.push_batch(&part(&f.rows, cut..120)).unwrap();
        }
        prop_assert!(restored.rungs() == unbroken.rungs());
        prop_assert_eq!(restored.result().unwrap(), unbroken.result().unwrap());
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_mutated_checkpoint_is_refused_or_harmless(changes in proptest::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4), is_sparse: bool) {
        let (f, options) = (instance(if is_sparse { "cut" } else { "features" }, 12, 0), Options::new().k(2).epsilon(0.3).threads(1).bound(true));
        let original = streamed(&f.objective, &part(&f.rows, 0..8), &options, 8).checkpoint();
        let (mut bytes, body) = (original.clone(), original.len() - 4);
        changes.iter().for_each(|(at, byte)| bytes[at.index(body)] = *byte);
        let mut stream = Stream::new(f.objective.clone(), &options).unwrap();
        prop_assert_eq!(stream.restore(&bytes).is_ok(), bytes == original);
        // With its checksum put right, the damage reaches the decoder.
        let checksum = crc32fast::hash(&bytes[..body]).to_le_bytes();
        bytes[body..].copy_from_slice(&checksum);
        if stream.restore(&bytes).is_ok() && stream.push_batch(&part(&f.rows, 8..12)).is_ok() {
            prop_assert!(stream.result().map_or(true, |found| found.value.is_finite() && found.indices.len() <= 2));
        }
    }
}

#[test]
fn another_runs_checkpoint_is_refused_and_nothing_changes() {
    let (f, options, folder) =
        (instance("features", 30, 0), Options::new().k(3), tempfile::tempdir().unwrap());
    let path = folder.path().join("state");
    streamed(&f.objective, &f.rows, &options, 30).save(&path).unwrap();
    let saved = std::fs::read(&path).unwrap();
    let others = [
        (Stream::new(Cut::new(), &options), "objective"),
        (Stream::new(WithCost::new(Features::new(), 0.5).unwrap(), &options), "cost"),
        (Stream::new(Features::new(), &options.clone().k(4)), "k \"3\""),
        (Stream::new(Features::new(), &options.clone().epsilon(0.1)), "epsilon"),
    ];
    for (stream, reason) in others {
        let mut stream = stream.unwrap();
        assert!(
            matches!(stream.load(&path), Err(Error::Checkpoint(why)) if why.contains(reason)),
            "{reason}"
        );
        assert_eq!(stream.elements_seen(), 0);
    }
    let mut same = Stream::new(Features::new(), &options).unwrap();
    assert!((0..saved.len()).step_by(7).all(|len| same.restore(&saved[..len]).is_err()));
    same.load(&path).unwrap();
    assert!(same.elements_seen() == 30 && std::fs::read(&path).unwrap() == saved);
}

#[test]
fn a_closure_that_has_changed_is_noticed_by_its_values() {
    let (f, options) = (instance("quadratic", 10, 0), Options::new().k(2));
    let mut stream = Stream::new(f.as_closure(), &options).unwrap();
    stream.push_batch(&drsub::Rows::indices(10)).unwrap();
    let mut other = Stream::new(f.less_cost(0.1).as_closure(), &options).unwrap();
    assert!(other.restore(&stream.checkpoint()).unwrap_err().to_string().contains("another objective"));
}

#[test]
fn a_checkpoint_resumes_with_its_own_constants_when_the_defaults_differ() {
    // Another ε and another offline solver stand for the defaults of an earlier release.
    let (f, earlier) =
        (instance("cut", 300, 0), Options::new().k(3).epsilon(0.2).offline(drsub::offline::Offline::Exact));
    let mut resumed = Stream::new(f.objective.clone(), &Options::new().k(3)).unwrap();
    let (defaults, unbroken) = (resumed.parameters(), streamed(&f.objective, &f.rows, &earlier, 50));
    resumed.restore(&streamed(&f.objective, &part(&f.rows, 0..150), &earlier, 50).checkpoint()).unwrap();
    resumed.push_batch(&part(&f.rows, 150..300)).unwrap();
    assert!(resumed.parameters() == unbroken.parameters() && resumed.parameters() != defaults);
    assert!(resumed.rungs() == unbroken.rungs());
}
