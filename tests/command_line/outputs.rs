use std::process::Stdio;

use crate::*;

const LABELS: &str =
    "id,a,b,c,d\n<b>&,9,0,0,0\n=1+1,0,9,0,0\n\"red\u{1b}[31m, \"\"x\"\"\",0,0,9,0\n-7,0,0,0,9\n";
const RUN: &str = "maximize features t -k 4 --id-column id";

#[test]
fn labels_stay_text_in_every_output() {
    let folder = Folder::with("t", LABELS);
    assert_eq!(
        ids(&folder.json(&format!("{RUN} --output r.json"))),
        ["<b>&", "=1+1", "red\u{1b}[31m, \"x\"", "-7"]
    );
    assert_eq!(serde_json::from_slice::<Value>(&folder.read("r.json")).unwrap(), folder.json(RUN));
    let output = folder.run(&format!("{RUN} --output r.csv --plot p.svg --bound"));
    let (table, svg) = (text(&output.stdout), text(&folder.read("p.svg")));
    assert!(
        table.contains("<b>&")
            && table.contains("red\\u{1b}[31m")
            && table.contains("at least 100% of the optimum"),
        "{table}"
    );
    assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains(['\u{1b}']) && svg.contains("along the stream"));
    assert_eq!(text(&folder.read("r.csv")), "id,x\n<b>&,1\n'=1+1,1\n\"red\\u{1b}[31m, \"\"x\"\"\",1\n-7,1\n");
    assert!(output.stderr.is_empty(), "a pipe gets no progress bar");
}

#[test]
fn no_file_of_the_run_is_overwritten_and_a_bad_path_is_refused_first() {
    let folder = Folder::with("t", LABELS);
    folder.write("precious", "not a checkpoint");
    folder.fails(&format!("{RUN} --output ./t"), 2, &["overwritten"]);
    folder.fails(&format!("{RUN} --checkpoint c --plot c"), 2, &["overwritten"]);
    folder.fails(&format!("{RUN} --checkpoint precious"), 1, &["left as it is"]);
    folder.fails(&format!("{RUN} --plot missing/p.svg"), 1, &["folder"]);
    assert!(folder.read("t") == LABELS.as_bytes() && folder.read("precious") == b"not a checkpoint");
}

#[test]
fn closed_pipes_are_no_panic() {
    let folder = Folder::new();
    let mut child = folder
        .command("maximize features - -k 1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop((child.stdout.take(), child.stderr.take()));
    std::io::Write::write_all(&mut child.stdin.take().unwrap(), b"text,a\nx,1\n").unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn json_escapes_what_would_steer_a_terminal_and_keeps_the_label() {
    let folder = Folder::with("t", "id,a\nx\u{9b}y\u{202e}z,1\n");
    let output = folder.run(&format!("{RUN} --json"));
    assert!(output.stdout.is_ascii());
    assert_eq!(ids(&serde_json::from_slice(&output.stdout).unwrap()), ["x\u{9b}y\u{202e}z"]);
}

#[test]
fn the_table_says_whether_the_ratio_needs_luck() {
    let says = |arguments: &str, part: &str| text(&Folder::new().run(arguments).stdout).contains(part);
    assert!(says(
        "maximize revenue @network.txt -k 3",
        "ratio 0.218 to the optimum, on average over the seeds"
    ));
    assert!(says("maximize features @topics.csv -k 3", "ratio 0.45 to the optimum, for every seed"));
    assert!(says(
        "maximize features @topics.csv -k 3 --algorithm offline --offline stochastic",
        "on average"
    ));
}

#[cfg(unix)]
#[test]
fn standard_output_is_appended_to_and_holds_the_file_alone() {
    for name in ["-", "/dev/stdout"] {
        let folder = Folder::with("t", LABELS);
        folder.write("log", "earlier\n");
        let log = std::fs::File::options().append(true).open(folder.path("log")).unwrap();
        assert!(folder.command(&format!("{RUN} --output {name}")).stdout(log).status().unwrap().success());
        let written = folder.read("log");
        assert_eq!(
            serde_json::from_slice::<Value>(written.strip_prefix(b"earlier\n").unwrap()).unwrap(),
            folder.json(RUN)
        );
        assert!(!folder.path("-").exists());
        folder.fails(&format!("{RUN} --checkpoint {name}"), 2, &["needs a file"]);
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode_and_its_links_and_a_read_only_one_is_refused() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with("t", LABELS);
    for (name, mode) in [("private", 0o600), ("locked", 0o444)] {
        folder.write(name, "old");
        std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap();
    }
    symlink("later", folder.path("dangling")).unwrap();
    let found = folder.json(&format!("{RUN} --output private --checkpoint dangling"));
    assert_eq!(serde_json::from_slice::<Value>(&folder.read("private")).unwrap(), found);
    assert_eq!(folder.path("private").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(folder.path("dangling").is_symlink() && folder.read("later").starts_with(b"drsub checkpoint"));
    folder.fails(&format!("{RUN} --output locked"), 1, &["read-only"]);
    assert_eq!(folder.read("locked"), b"old");
}
