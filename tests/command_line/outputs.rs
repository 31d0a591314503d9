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
    assert_eq!(text(&folder.read("r.csv")), "id,x\n<b>&,1\n'=1+1,1\n\"red\u{1b}[31m, \"\"x\"\"\",1\n-7,1\n");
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
