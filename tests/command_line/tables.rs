use crate::*;

const BODY: &str = "0.8,18.3,2\n4.25,0.0000338,1\n3,7.5,0.25\n0.5,1,9\n12,0,0.75\n1,2,3.5\n";
const RUN: &str = "maximize features t -k 3 --cost 1";

fn clean() -> Value {
    Folder::with("t", BODY).json(RUN)
}

fn prefixed(header: &str, prefix: impl Fn(usize) -> String) -> String {
    BODY.lines().enumerate().fold(header.into(), |text, (row, line)| format!("{text}{}{line}\n", prefix(row)))
}

#[test]
fn the_clean_file_gives_the_librarys_answer() {
    let values: Vec<f64> = BODY.split([',', '\n']).filter_map(|field| field.parse().ok()).collect();
    let objective = drsub::objective::WithCost::new(drsub::objective::Features::new(), 1.0).unwrap();
    let expected =
        drsub::maximize(&objective, &drsub::Rows::dense(6, 3, values).unwrap(), &drsub::Options::new().k(3))
            .unwrap();
    assert_eq!(
        (number(&clean(), "value"), ids(&clean()).join(" ")),
        (expected.value, expected.indices.iter().map(usize::to_string).collect::<Vec<_>>().join(" "))
    );
}

#[test]
fn every_form_of_a_table_gives_the_clean_files_answer() {
    let (clean, headed) = (clean(), format!("a,b,c\n{BODY}"));
    let exponents =
        BODY.replace("18.3", "1.83E+01").replace("0.0000338", "3.38e-005").replace("7.5", "+7.5D0");
    for (name, bytes) in [dialects(BODY), dialects(&headed), vec![("exponents", exponents.into())]].concat() {
        let output = Folder::with("t", &bytes).run(&format!("{RUN} --json"));
        let found = serde_json::from_slice(&output.stdout).unwrap_or(Value::Null);
        assert_eq!(answer(&found), answer(&clean), "{name}: {}\n{}", text(&output.stderr), text(&bytes));
    }
}

#[test]
fn text_dates_and_saved_indices_are_left_out_by_name() {
    let forms = [
        (
            prefixed("name,when,a,b,c\n", |row| format!("\"Ng, \"\"A\"\"\n{row}\",2024-03-0{},", row + 1)),
            &["\"name\"", "\"when\""][..],
        ),
        (prefixed("Date,a,b,c\n", |row| format!("2024030{},", row + 1)), &["\"Date\""]),
        (prefixed("", |row| format!("#tag{row},")).replacen('#', "", 2), &["column 1"]),
        (prefixed(",a,b,c\n", |row| format!("{},", 7 * row)), &["index"]),
        (prefixed(",0,1,2\n", |row| format!("{row},")), &["index"]),
        (prefixed("Unnamed: 0,a,b,c\n", |row| format!("{row},")), &["index"]),
        (prefixed("\"\",\"a\",\"b\",\"c\"\n", |row| format!("\"{}\",", row + 1)), &["index"]),
        (prefixed("\"a\",\"b\",\"c\"\n", |row| format!("\"{}\",", row + 1)).replace(',', " "), &["index"]),
    ];
    for (table, names) in forms {
        let found = Folder::with("t", &table).json(RUN);
        assert_eq!(answer(&found), answer(&clean()), "{table}");
        assert!(
            names.iter().all(|name| found["notes"].to_string().replace("\\\"", "\"").contains(name)),
            "{found}"
        );
    }
}

#[test]
fn columns_are_chosen_in_any_case_and_labels_keep_their_script() {
    let labels = ["Zoë", "Größe", "été", "niño", "Åsa", "façade"];
    let table = prefixed("Étiquette,extra,Alpha,BETA,gamma\n", |row| format!("{},99,", labels[row]));
    let expected = |labels: [&'static str; 6]| {
        ids(&clean()).iter().map(|id| labels[id.parse::<usize>().unwrap()]).collect::<Vec<_>>()
    };
    for bytes in [table.as_bytes(), &encoding_rs::WINDOWS_1252.encode(&table).0] {
        for columns in ["ALPHA,beta,Gamma", "3-5"] {
            let found =
                Folder::with("t", bytes).json(&format!("{RUN} --id-column éTIQUETTE --columns {columns}"));
            assert_eq!((ids(&found), &found["value"]), (expected(labels), &clean()["value"]));
        }
    }
    let labels = ["東京", "大阪", "京都", "札幌", "奈良", "神戸"];
    let folder =
        Folder::with("t", encoding_rs::SHIFT_JIS.encode(&prefixed("", |row| format!("{},", labels[row]))).0);
    assert_eq!(ids(&folder.json(&format!("{RUN} --id-column 1 --encoding shift_jis"))), expected(labels));
    assert!(folder.json(&format!("{RUN} --id-column 1"))["notes"].to_string().contains("--encoding"));
    Folder::with("t", table).fails(&format!("{RUN} --columns delta"), 2, &["delta", "Alpha"]);
    Folder::with("t", prefixed("", |_| "same,".into())).fails(
        &format!("{RUN} --id-column 1"),
        1,
        &["line 2", "same"],
    );
}

#[test]
fn an_ambiguous_file_names_the_flag_that_settles_it() {
    let cases = [
        ("1,234\t5,000\n2,500\t1,000\n", "--decimal", [("--decimal comma", 2), ("--decimal point", 2)]),
        ("1,x,3\n4,5,6\n7,8,9\n", "--header", [("--header", 2), ("--no-header --skip-invalid", 2)]),
        ("weight\n1,5\n2,25\n", "--decimal", [("--decimal comma", 2), ("--decimal point", 2)]),
    ];
    for (table, flag, settled) in cases {
        let folder = Folder::with("t", table);
        folder.fails(RUN, 1, &["t, line 1", flag]);
        let [first, second] = settled.map(|(flags, rows)| {
            Some(folder.json(&format!("{RUN} {flags}")))
                .filter(|found| found["elements_seen"] == rows)
                .unwrap()
        });
        assert_ne!(answer(&first), answer(&second), "{table}");
    }
}

#[test]
fn a_bad_row_is_an_error_with_its_place_or_is_skipped_and_counted() {
    let bad_rows = [
        ("1,,3", 2),
        ("1,2,NaN", 3),
        ("inf,2,3", 1),
        ("1,N/A,3", 2),
        ("#N/A,2,3", 1),
        ("1,2", 3),
        ("1,2,3,4", 4),
        ("1,two,3", 2),
        ("1,\"2,3", 2),
        ("1,1e999,3", 2),
    ];
    for (row, column) in bad_rows {
        for (before, line) in [(1, "line 3"), (400, "line 402")] {
            let folder = Folder::with("t", format!("a,b,c\n{}{row}\n{BODY}", "0,0,0\n".repeat(before)));
            folder.fails(RUN, 1, &[&format!("t, {line}, column {column}"), "--skip-invalid"]);
            let found = folder.json(&format!("{RUN} --skip-invalid"));
            let shifted: Vec<String> = ids(&clean())
                .iter()
                .map(|id| (id.parse::<usize>().unwrap() + before + 1).to_string())
                .collect();
            assert!(ids(&found) == shifted && found["rows_skipped"] == 1, "{row}: {found}");
        }
    }
    Folder::with("t", format!("1,2\n{BODY}")).fails(RUN, 1, &["line 1"]);
    Folder::with("t", format!("x,a,b,c\n{}", prefixed("", |_| "t,".into()).replace("7.5", "-7.5"))).fails(
        RUN,
        1,
        &["line 4, column 3", "negative"],
    );
    let zipped = gzip(BODY.repeat(500).as_bytes());
    Folder::with("t", &zipped[..zipped.len() - 9]).fails(&format!("{RUN} --skip-invalid"), 1, &["truncated"]);
}

#[test]
fn an_empty_table_has_the_empty_answer_and_a_foreign_file_is_named() {
    for table in ["", "a,b,c\n", "# nothing\n"] {
        let found = Folder::with("t", table).json(RUN);
        assert_eq!(answer(&found), [&0.0.into(), &Value::Array(Vec::new()), &0.into()]);
        assert!(found["notes"].to_string().contains("no rows"));
    }
    Folder::with("t", b"PK\x03\x04....").fails(RUN, 1, &["zip"]);
    Folder::with("t", "a,b\nx,y\nz,w\n").fails(RUN, 1, &["no column holds numbers"]);
    Folder::new().fails(RUN, 1, &["t: "]);
}

#[test]
fn sizes_past_a_limit_are_refused_with_the_way_out() {
    Folder::with("t", vec![b'1'; 65 << 20]).fails(RUN, 1, &["line 1", "64 MiB", ".npy"]);
    Folder::with("t", "1,".repeat(1 << 20) + "1").fails(RUN, 1, &["1048577", "sparse"]);
    let folder = Folder::with("t", "1\n".repeat(40_000));
    folder.fails(
        "maximize facility-location t -k 1 --kernel linear --offline greedy",
        1,
        &["1600000000", "default solver"],
    );
    folder.fails("maximize features t -k 99999999999", 2, &["99999999999", "10000000"]);
    folder.fails("maximize features t -k 1 --epsilon 1e-9", 2, &["1000000000", "raise epsilon"]);
}

#[test]
fn standardizing_matches_a_standardized_file() {
    let raw =
        Folder::with("t", "1,10,5\n3,10,5\n1,30,5\n3,30,5\n").json("maximize log-det t -k 2 --standardize");
    approx::assert_abs_diff_eq!(number(&raw, "value"), 9f64.ln(), epsilon = 1e-12);
    let piped = Folder::new()
        .command("maximize log-det - -k 2 --standardize")
        .stdin(std::process::Stdio::null())
        .output()
        .unwrap();
    assert!(piped.status.code() == Some(2) && text(&piped.stderr).contains("twice"));
}

#[test]
fn a_matrix_takes_the_same_forms_and_its_faults_have_lines() {
    let (matrix, run) = ("4.5,1,0.5\n1,3,0.25\n0.5,0.25,2\n", "maximize entropy t -k 2");
    let clean = Folder::with("t", matrix).json(run);
    approx::assert_abs_diff_eq!(number(&clean, "value"), 12.5f64.ln(), epsilon = 1e-12);
    for (name, bytes) in dialects(matrix)
        .into_iter()
        .chain([("labels", ",7,9,8\n7,4.5,1,0.5\n9,1,3,0.25\n8,0.5,0.25,2\n".into())])
    {
        assert_eq!(answer(&Folder::with("t", bytes).json(run)), answer(&clean), "{name}");
    }
    Folder::with("t", &matrix[3..]).fails(run, 1, &["line 1, column 1", "missing"]);
    Folder::with("t", "1,2\n2,1\n").fails(run, 1, &["line 2", "not positive semidefinite"]);
    Folder::with("t", "1,0,0\n0,1,0\n").fails(run, 1, &["square"]);
    Folder::with("t", "-1,0\n2,-1\n").fails(
        "maximize quadratic t -k 1",
        1,
        &["line 2, column 1", "positive entry"],
    );
}

#[test]
fn a_typeset_minus_sign_is_a_minus_sign() {
    let (table, run) = ("0.125,-3.064\n-1.5,2.25\n", "maximize log-det t -k 2");
    let [plain, typeset] =
        ["-", "\u{2212}"].map(|sign| Folder::with("t", table.replace('-', sign)).json(run));
    assert_eq!(answer(&typeset), answer(&plain));
}

#[test]
fn a_row_of_totals_is_pointed_out() {
    let table = prefixed("name,a,b,c\n", |row| format!("r{row},"));
    for (last, is_noted) in [("Total", true), ("Totality", false)] {
        let found = Folder::with("t", format!("{table}{last},21.55,28.8,16.5\n")).json(RUN);
        assert_eq!(found["notes"].to_string().contains("adds up"), is_noted);
    }
}
