use std::io::Write;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};

use crate::*;

const RUN: &str = "-k 6 --cost 0.3 --offline greedy --id-column 1";

/// Labelled rows that grow along the file, so that late ones matter.
fn rows(span: std::ops::Range<usize>) -> String {
    let entry =
        |row: usize, column: usize| (row * row * (2 * column + 3) + 5 * column) % 997 * (1000 + row) / 1000;
    span.map(|row| format!("r{row},{},{},{}\n", entry(row, 0), entry(row, 1), entry(row, 2))).collect()
}

fn without_notes(mut result: Value) -> Value {
    result["notes"].take();
    result
}

#[test]
fn a_run_killed_at_any_moment_resumes_to_the_unbroken_result() {
    let (folder, mut random) =
        (Folder::with("t", rows(0..300_000)), rand_chacha::ChaCha8Rng::seed_from_u64(0));
    let (run, started) =
        (format!("maximize features t {RUN} --checkpoint c --checkpoint-interval 0"), Instant::now());
    let (unbroken, duration) = (without_notes(folder.json(&run)), started.elapsed());
    let mut places = std::collections::HashSet::new();
    for _ in 0..50 {
        std::fs::remove_file(folder.path("c")).unwrap();
        let mut child = folder.command(&run).stdout(Stdio::null()).spawn().unwrap();
        while !folder.path("c").exists() {
            std::thread::sleep(Duration::from_millis(1));
        }
        std::thread::sleep(duration.mul_f64(random.random()));
        child.kill().and_then(|()| child.wait()).unwrap();
        places.insert(folder.read("c"));
        assert_eq!(without_notes(folder.json(&format!("{run} --resume c"))), unbroken);
    }
    assert!(places.len() > 2);
}

#[test]
fn new_data_continues_the_row_numbers_and_labels() {
    let folder = Folder::with("all", rows(0..900));
    [0, 1, 2]
        .into_iter()
        .for_each(|part| folder.write(&format!("part{part}"), rows(300 * part..300 * (part + 1))));
    for flags in [RUN, "-k 6 --algorithm multilinear --samples 4"] {
        folder.json(&format!("maximize features part0 {flags} --checkpoint c"));
        folder.json(&format!("maximize features part1 {flags} --checkpoint c --resume c"));
        let resumed = folder.json(&format!("maximize features part2 {flags} --resume c"));
        assert_eq!(answer(&resumed), answer(&folder.json(&format!("maximize features all {flags}"))));
    }
    let again = |flags: &str| {
        folder.json(&format!(
            "maximize features part1 -k 6 --algorithm multilinear --samples 4 --resume c {flags}"
        ))
    };
    assert_eq!(
        (number(&again(""), "elements_seen"), number(&again("--resume-input new"), "elements_seen")),
        (600.0, 900.0)
    );
}

#[test]
fn a_graph_resumes_with_further_sources_only() {
    let folder = Folder::with("first", "a b 1\na c 1\nb c 3\n");
    folder.write("second", "d a 2\nd b 2\nc d 1\n");
    folder.write("both", [folder.read("first"), folder.read("second")].concat());
    folder.write("repeat", "a d 1\n");
    let run = |rest: &str| format!("maximize revenue {rest} -k 2 --directed");
    folder.json(&run("first --checkpoint c"));
    assert_eq!(answer(&folder.json(&run("second --resume c")))[..2], answer(&folder.json(&run("both")))[..2]);
    folder.fails(&run("repeat --resume c"), 1, &["\"a\"", "earlier file"]);
}

#[test]
fn a_corrected_file_resumes_where_its_error_was() {
    let folder = Folder::with("t", rows(0..500) + "bad,1,,3\n" + &rows(500..700));
    let run = format!("maximize features t {RUN}");
    folder.fails(&format!("{run} --checkpoint c"), 1, &["line 501"]);
    folder.write("t", rows(0..700));
    let resumed = folder.json(&format!("{run} --resume c"));
    assert!(
        answer(&resumed) == answer(&folder.json(&run))
            && resumed["notes"].to_string().contains("first 500 rows")
    );
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused_and_left_as_it_is() {
    let folder = Folder::with("t", rows(0..200));
    folder.json(&format!("maximize features t {RUN} --checkpoint c"));
    let saved = folder.read("c");
    let resume =
        |objective: &str, flags: &str| format!("maximize {objective} t {flags} --resume c --checkpoint c");
    folder.fails(&resume("log-det", RUN), 1, &["objective"]);
    folder.fails(&resume("features", &RUN.replace("-k 6", "-k 7")), 1, &["k \"6\""]);
    folder.fails(&resume("features", &format!("{RUN} --standardize")), 1, &["--standardize"]);
    folder.write("t", rows(0..100) + &rows(101..300));
    folder.fails(&resume("features", RUN), 1, &["--resume-input new"]);
    assert_eq!(folder.read("c"), saved);
    folder.write("c", &saved[..saved.len() - 1]);
    folder.fails(&resume("features", RUN), 1, &["damaged"]);
    assert_eq!(folder.read("c"), saved[..saved.len() - 1]);
}

/// The files were written by the first release, and are never written again.
#[test]
fn version_1_checkpoints_open_whole() {
    let folder = Folder::with("first", rows(0..100));
    folder.write("second", rows(100..200));
    folder.write("both", rows(0..200));
    let runs = [
        ("table", format!("maximize features FILE {RUN}"), "second", "both"),
        ("scaled", "maximize log-det FILE -k 3 --standardize --kernel rbf --gamma 0.5 --line-search grid --epsilon 0.3".into(), "first", "first"),
        ("graph", "maximize cut FILE -k 2 --algorithm multilinear --epsilon 0.2".into(), "@network.txt", "@network.txt"),
    ];
    for (name, run, rest, whole) in runs {
        std::fs::copy(
            project(&format!("tests/command_line/fixtures/{name}.v1.checkpoint")),
            folder.path("c"),
        )
        .unwrap();
        let resumed = folder.json(&format!("{} --resume c", run.replace("FILE", rest)));
        assert_eq!(answer(&resumed), answer(&folder.json(&run.replace("FILE", whole))), "{name}");
    }
}

/// These were written once too: a short stream with weights, costs and a kernel, and a long one with a cost.
#[test]
fn version_2_checkpoints_open_whole() {
    let (folder, fixture) =
        (Folder::new(), |name: &str| project(&format!("tests/command_line/fixtures/{name}.v2.checkpoint")));
    let runs = [
        (
            "short",
            "maximize facility-location FILE -k 3 --total 4 --weights column:2 --bonus column:3 --kernel rbf --gamma 1 --clients clients --algorithm stream",
        ),
        ("long", "maximize features FILE -k 3 --cost 0.5 --buffer 0 --epsilon 0.3"),
    ];
    let table = |span: std::ops::Range<usize>| {
        span.map(|at| format!("{},{},{}\n", at * 7 % 23, 1 + at % 3, at % 5)).collect::<String>()
    };
    [("clients", "1\n5\n20\n".into()), ("second", table(30..60)), ("both", table(0..60))]
        .into_iter()
        .for_each(|(name, text)| folder.write(name, text));
    for (name, run) in runs {
        std::fs::copy(fixture(name), folder.path("c")).unwrap();
        let resumed = folder.json(&format!("{} --resume c", run.replace("FILE", "second")));
        assert_eq!(answer(&resumed), answer(&folder.json(&run.replace("FILE", "both"))), "{name}");
    }

    // They have no checksum of the weights, so the rows that they hold are compared.
    let resume = format!("{} --resume c", runs[0].1.replace("FILE", "first"));
    std::fs::copy(fixture("short"), folder.path("c")).unwrap();
    folder.write("first", table(0..30));
    assert!(folder.json(&resume)["notes"].to_string().contains("only for the rows that it holds"));
    folder.write("first", table(0..30).replacen("\n7,2,1", "\n7,3,1", 1));
    folder.fails(&resume, 1, &["weight or the cost of the id \"1\""]);
}

/// A run on a pipe that has had some rows and stays open.
fn on_open_pipe(folder: &Folder, flags: &str) -> (Child, std::process::ChildStdin) {
    let mut child = folder
        .command(&format!("maximize features - {RUN} --json {flags}"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all((rows(0..20_000) + "cut,1").as_bytes()).unwrap();
    (child, pipe)
}

fn assert_stopped(child: Child, status: &str) {
    let output = child.wait_with_output().unwrap();
    let found: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        output.status.success()
            && found["status"] == status
            && found["guarantee"].is_null()
            && ids(&found).len() == 6,
        "{found}"
    );
    assert!(
        found["guarantee_note"]
            .as_str()
            .unwrap()
            .contains(&format!("only the {} elements", found["elements_seen"]))
    );
}

#[test]
fn a_time_limit_gives_the_best_so_far_even_if_the_pipe_is_silent() {
    let folder = Folder::new();
    let (child, _pipe) = on_open_pipe(&folder, "--time-limit 2");
    assert_stopped(child, "time-limit");
}

#[cfg(unix)]
#[test]
fn ctrl_c_gives_the_best_so_far_and_a_checkpoint_to_go_on_from() {
    let folder = Folder::with("t", rows(0..30_000));
    let (child, _pipe) = on_open_pipe(&folder, "--checkpoint c");
    while !folder.path("c").exists() {
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    assert_stopped(child, "interrupted");
    assert_eq!(
        answer(&folder.json(&format!("maximize features t {RUN} --resume c"))),
        answer(&folder.json(&format!("maximize features t {RUN}")))
    );
}
