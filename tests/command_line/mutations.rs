//! Damaged files end in an answer or an error: never a panic, a hang or an outsized allocation.

#![cfg(target_os = "linux")]

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

use crate::*;

const PIECES: [&[u8]; 16] = [
    b"",
    b"\"",
    b",",
    b";",
    b"\n",
    b"\r",
    b" ",
    b"\t",
    b"#",
    b"-",
    b"0",
    b"4000000000",
    b"18446744073709551615",
    b"e308",
    b"\xff",
    b"\0",
];

fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let table = "Title\nid,a,b\n\"x y\",1.5,2\nz,3,4e-1\nw,0,7\n";
    vec![
        ("features f --id-column 1", table.into()),
        ("log-det f --standardize --skip-invalid", table.replace(',', ";").replace('.', ",").into()),
        ("features f", gzip(table.as_bytes())),
        ("features f", ",0,1\n0,1.5,2\n1,3,4\n".encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("entropy f", "4 1\n1 3\n".into()),
        ("revenue f", "% asym posweighted\n% 3 3 3\n1 2 .5\n2 3 1\n3 1 2\n".into()),
        ("cut f --skip-invalid", "3 2\n1 2 1\n2 3 1\n".into()),
        ("coverage f --grouped", "source,target\na,b\na,c\nd,b\n".into()),
        ("cut f", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 2\n".into()),
        ("features f", "%%MatrixMarket matrix coordinate real general\n3 4 2\n2 1 1\n3 4 2\n".into()),
        ("entropy f", "%%MatrixMarket matrix array real symmetric\n2 2\n4\n1\n3\n".into()),
        ("features f", crate::binary_formats::npy("<u2", false, "(3, 2)", &[1; 12])),
        ("log-det f", crate::binary_formats::npy(">f4", true, "(2, 2)", &[63; 16])),
    ]
}

fn mutated(mut bytes: Vec<u8>, changes: &[(Index, usize, Index)]) -> Vec<u8> {
    for (place, removed, piece) in changes {
        let start = place.index(bytes.len() + 1);
        let end = if *removed == 3 { bytes.len() } else { bytes.len().min(start + removed) };
        bytes.splice(start..end, piece.get(&PIECES).iter().copied());
    }
    bytes
}

/// Runs within 400 MB of data and 20 s of processor time.
fn assert_survives(folder: &Folder, arguments: &str, file: &[u8]) {
    let script =
        format!("ulimit -d 400000; ulimit -t 20; exec \"$0\" maximize {arguments} -k 2 --threads 1 --json");
    let output = Command::new("sh")
        .current_dir(folder.path(""))
        .args(["-c", &script, env!("CARGO_BIN_EXE_drsub")])
        .output()
        .unwrap();
    let is_answer =
        serde_json::from_slice::<Value>(&output.stdout).is_ok_and(|found| found["value"].is_f64());
    let is_error = matches!(output.status.code(), Some(1 | 2)) && !text(&output.stderr).contains("panicked");
    assert!(
        is_answer || is_error,
        "{arguments} on {:?}: {} {}",
        text(file),
        output.status,
        text(&output.stderr)
    );
}

fn changes() -> impl Strategy<Value = Vec<(Index, usize, Index)>> {
    proptest::collection::vec(
        (any::<Index>(), prop_oneof![9 => 0..3usize, 1 => Just(3)], any::<Index>()),
        1..4,
    )
}

proptest! {
    #![proptest_config(Config { cases: 1200, rng_seed: RngSeed::Fixed(0), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn readers_survive(sample in proptest::sample::select(samples()), changes in changes()) {
        let file = mutated(sample.1, &changes);
        assert_survives(&Folder::with("f", &file), sample.0, &file);
    }

    #[test]
    fn resuming_survives(changes in changes()) {
        static SAVED: std::sync::OnceLock<Vec<u8>> = std::sync::OnceLock::new();
        let (folder, run) = (Folder::with("f", "a b\nb c\nc d\n"), "cut f --directed --epsilon 0.3");
        let saved = SAVED.get_or_init(|| {
            folder.json(&format!("maximize {run} -k 2 --checkpoint c"));
            folder.read("c")
        });
        let mut file = mutated(saved[..saved.len() - 4].to_vec(), &changes);
        file.extend(crc32fast::hash(&file).to_le_bytes());
        folder.write("c", &file);
        assert_survives(&folder, &format!("{run} --resume c"), &file);
    }
}
