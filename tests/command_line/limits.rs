//! Too little memory is an error, and a time limit holds in every phase.

#![cfg(target_os = "linux")]

use crate::*;

fn in_400_megabytes(folder: &Folder, arguments: &str) -> String {
    let script = format!("ulimit -d 400000; exec \"$0\" maximize {arguments} -k 2 --threads 1");
    let output = Command::new("sh")
        .current_dir(folder.path(""))
        .args(["-c", &script, env!("CARGO_BIN_EXE_drsub")])
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1), "{arguments}: {}", text(&output.stderr));
    text(&output.stderr)
}

#[test]
fn an_allocation_that_fails_is_an_error() {
    let kernel = "facility-location t --kernel rbf --gamma 1 --offline greedy";
    assert!(
        in_400_megabytes(&Folder::with("t", "1\n".repeat(20_000)), kernel).contains("out of memory: 3200 MB")
    );
    assert!(
        in_400_megabytes(&Folder::with("t", "1\n".repeat(4_000_000)), "features t --algorithm offline")
            .contains("out of memory")
    );
    for before in [0, 300] {
        let message = in_400_megabytes(
            &Folder::with("t", "1,2\n".repeat(before) + &"1,".repeat(30 << 20)),
            "features t",
        );
        assert!(message.contains("line") || message.contains("out of memory"), "{message}");
    }
}

#[test]
fn a_time_limit_that_passes_while_a_kernel_is_built_gives_the_best_so_far() {
    // Building all of it would take some 10¹⁰ operations.
    let data: Vec<u8> = (0..8000 * 300).map(|at: u32| (at.wrapping_mul(at) % 251) as u8).collect();
    let folder = Folder::with("t", binary_formats::npy("<u1", false, "(8000, 300)", &data));
    for flags in ["--algorithm offline", "--bound", "--total 3 --discrete"] {
        let k = if flags.contains("total") { "" } else { "-k 3" };
        let found = folder.json(&format!(
            "maximize facility-location t {k} --kernel rbf --gamma 1e-6 --threads 1 --time-limit 0.3 {flags}"
        ));
        assert!(
            found["status"] == "time-limit" && found["guarantee"].is_null() && found["upper_bound"].is_null(),
            "{found}"
        );
        assert!(number(&found, "elements_seen") < 8000.0);
    }
}
