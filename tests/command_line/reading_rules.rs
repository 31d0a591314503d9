//! Files that a guess would misread: each is read rightly, or noted, or refused.

use serde_json::json;

use crate::*;

const TABLE: &str = "maximize features f -k 1";
const GRAPH: &str = "maximize cut f -k 1";

/// Asserts the chosen id and the value, and returns the notes.
#[track_caller]
fn reads(run: &str, file: impl AsRef<[u8]>, id: &str, value: f64) -> String {
    let found = Folder::with("f", &file).json(run);
    assert!(
        ids(&found) == [id] && approx::abs_diff_eq!(number(&found, "value"), value, epsilon = 1e-9),
        "{}: {found}",
        text(file.as_ref())
    );
    found["notes"].to_string()
}

#[track_caller]
fn stops(run: &str, file: impl AsRef<[u8]>, parts: &[&str]) {
    Folder::with("f", file).fails(run, 1, parts);
}

#[test]
fn the_separator_explains_the_header_and_every_row() {
    for separator in [";", "\t", "|"] {
        for header in ["", "from;to;weight\n"] {
            reads(
                GRAPH,
                format!("{header}Ida;Jo;0,5\nIda;Kim;4,25\nJo;Kim;0,25\n").replace(';', separator),
                "Ida",
                4.75,
            );
        }
        for header in ["", "who;where;score\n"] {
            reads(
                TABLE,
                format!("{header}Ida;Ulm, Bavaria;1,9\nJo;Kiel;6,25\n").replace(';', separator),
                "1",
                2.5,
            );
        }
    }
    reads(TABLE, "tags,a\nx;y,1\nz;w,4\n", "1", 2.0);
    reads(TABLE, "who score\nIda 1,9\nJo 6,25\n", "1", 2.5);
    reads(TABLE, "who,score\nRoom 1,9\nRoom 6,25\n", "1", 5.0);
    stops(TABLE, "Ida 1,9\nJo 6,25\n", &["line 1", "--delimiter comma", "--delimiter space"]);
    reads(&format!("{TABLE} --delimiter space"), "Ida 1,9\nJo 6,25\n", "1", 2.5);
    stops(TABLE, "1,5\n2,05\n", &["line 2", "--decimal"]);
}

#[test]
fn a_point_that_may_separate_thousands_is_a_doubt() {
    for separator in [";", "\t", " "] {
        let file = "town;people\nA;1.600\nB;900\nC;40.000\n".replace(';', separator);
        stops(TABLE, &file, &["line 2, column 2", "--decimal"]);
        reads(&format!("{TABLE} --decimal comma"), &file, "2", 200.0);
        reads(&format!("{TABLE} --decimal point"), &file, "1", 30.0);
    }
    stops(GRAPH, "a;b;1.500\nb;c;2.250\n", &["line 1, column 3", "--decimal"]);
    assert!(reads(TABLE, "1.000;1.000\n".repeat(40) + "4.000;9.000\n", "40", 5.0).contains("--decimal"));
    reads(TABLE, "1.000 4.000\n9.000 1.000\n", "1", 4.0);
}

#[test]
fn a_row_of_missing_values_never_shifts_the_ids() {
    stops(TABLE, "day,a,b\n2025-05-01,,\n2025-05-02,4,4\n2025-05-03,1,1\n", &["line 2, column 2", "missing"]);
    reads(&format!("{TABLE} --skip-invalid"), "day,a,b\nMon,,\nTue,,\nWed,4,4\nThu,1,1\n", "2", 4.0);
    for header in ["", "from,to,weight\n"] {
        stops(GRAPH, format!("{header}Ida,Jo,\nIda,Kim,2\nJo,Lu,1\n"), &["column 3", "missing"]);
    }
    stops(TABLE, "who,mass\np,5 kg\nq,4\nr,9\n", &["line 2, column 2"]);
    for file in ["a,b\n1,1\n,\n4,4\n1,0\n", "a\tb\n\t\n1\t1\n4\t4\n", "a\n1\n\"\"\n16\n"] {
        assert!(reads(TABLE, file, "2", 4.0).contains("keep their numbers"));
    }
    assert_eq!(reads(TABLE, "a,b\n1,1\n4,4\n,\n,\n", "1", 4.0), "[]");
}

#[test]
fn every_line_with_content_is_data_or_named_in_a_note() {
    let labelled = format!("{TABLE} --id-column 1");
    reads(&labelled, "what,a,b\nsales,1,1\n% change,4,9\n# of shops,4,4\n", "% change", 5.0);
    for header in ["", "tag,a,b\n"] {
        reads(&labelled, format!("{header}#rust,1,1\n#c,4,9\n#go,4,4\n"), "#c", 5.0);
    }
    let many: String = (0..12_000).map(|row| format!("#tag{row},{row}\n")).collect();
    reads(&labelled, format!("tag,a\n{many}"), "#tag11999", 11999f64.sqrt());
    reads(TABLE, "# remark\n".repeat(12_000) + "1,1\n4,4\n", "1", 4.0);
    reads(TABLE, "a,street,b\n1,High St,1\n4,7 #2 Low St,9\n1,Elm St,0\n", "1", 5.0);
    reads(TABLE, "a,street,b\n1,5 #1 High St,1\n4,7 #2 Low St,9\n", "1", 5.0);
    assert!(reads(TABLE, "a,b\n1,1 # first, of two\n4,9\n", "1", 5.0).contains("after a #"));
    let notes = reads(TABLE, "Survey\nSecond wave\na,b,c\n1,1,1\n#9,9,9\n4,4,4\n% end\n", "1", 6.0);
    for part in
        ["line 1: left out as a title", "likewise line 2", "line 5: left out as a comment", "likewise line 7"]
    {
        assert!(notes.contains(part), "{notes}");
    }
    assert!(reads(GRAPH, "a b 1 7\nb c 2 8\n", "b", 3.0).contains("left out: column 4"));
}

#[test]
fn a_header_of_numbers_is_no_row() {
    let rows = "p,0.25,0.04,0.09\nq,0.16,0.36,0.01\n";
    for header in ["site,500,520,540", "site,2021,2022,2025", "site,10.5,11,11.5", ",7,3,9"] {
        stops(TABLE, format!("{header}\n{rows}"), &["line 1", "--header"]);
        reads(&format!("{TABLE} --header"), format!("{header}\n{rows}"), "1", 1.1);
    }
    stops(TABLE, "site,2021,2022\np,4,9\nq,1,1\n", &["line 1", "--header"]);
    reads(TABLE, format!(",1990,2000,2010\n{rows}"), "1", 1.1);
    reads(TABLE, "0,1\n0.25,0.04\n0.16,0.36\n", "1", 1.0);
    reads(TABLE, "1,2,3\n4,5,6\n16,25,36\n", "2", 15.0);
}

#[test]
fn an_edge_lists_names_outrank_its_positions() {
    for header in ["author1,author2", "gene_a,gene_b", "from_city,to_city", "# source,target"] {
        let found = Folder::with("f", format!("{header}\nida,jo\njo,kim\n")).json(GRAPH);
        assert_eq!((ids(&found), &found["read"]["vertices"]), (vec!["jo"], &json!(3)), "{header}");
    }
    assert_eq!(Folder::with("f", "ab1,ab2\nab3,ab4\n").json(GRAPH)["read"]["vertices"], 4);
    assert!(reads(GRAPH, "boss,worker\nida,jo\njo,kim\n", "jo", 2.0).contains("--header"));
    reads(GRAPH, "id,x,y,weight\n1,5,6,4\n2,6,7,3\n", "6", 7.0);
    reads(GRAPH, "weight,x,y\n4,5,6\n3,6,7\n", "6", 7.0);
    reads(GRAPH, "id,friend,closeness\n5,6,4.5\n6,7,3\n", "6", 7.5);
    assert!(
        reads(GRAPH, "src,dst,timestamp\n1,2,1700000000\n2,3,1700000500\n", "2", 2.0)
            .contains("every weight is 1")
    );
    assert!(reads(GRAPH, "1 2 1700000000\n2 3 1700000500\n", "2", 3400000500.0).contains("looks like times"));
    reads(GRAPH, "p q {'weight': 7}\nq r {}\nr s {'colour': 'red', 'weight': np.float64(2.5)}\n", "q", 8.0);
    assert!(reads(GRAPH, "% sym positive\n1 2\n1 2\n2 3\n", "2", 2.0).contains("--duplicates"));
    for file in ["from,to\n1,2.0\n2,3.0\n2,4\n", "jo,Ida\nida,jo\nkim,jo\n", "a,Zo\u{eb}\nZoe\u{308},a\n"] {
        assert!(Folder::with("f", file).json(GRAPH)["notes"].to_string().contains("are two vertices"));
    }
}

#[test]
fn a_tables_names_outrank_its_positions() {
    for name in ["index", "level_0", "ID"] {
        assert!(reads(TABLE, format!("{name},a,b\n400,1,1\n7,4,4\n"), "1", 4.0).contains("an index"));
    }
    let folder = Folder::with("f", "a,b\n5,0\n0,1\n");
    let run = "maximize facility-location f -k 1 --kernel linear --clients c";
    folder.write("c", "B,A\n0,1\n");
    assert_eq!(number(&folder.json(run), "value"), 5.0);
    folder.write("c", "b,z\n0,1\n");
    folder.fails(run, 1, &["not the other file's"]);

    folder.json("maximize features f -k 2 --checkpoint state");
    folder.write("more", "b,a\n0,4\n9,0\n");
    assert_eq!(ids(&folder.json("maximize features more -k 2 --resume state")), ["0", "3"]);

    folder.write("f", ",p,q\np,-1,0\nq,0,-1\n");
    folder.write("h", "q,3\np,1\n");
    assert_eq!(ids(&folder.json("maximize quadratic f -k 1 --linear h")), ["1"]);
    stops("maximize entropy f -k 1", ",p,q\nq,1,9\np,4,1\n", &["line 2", "columns' order"]);

    folder.write("f", "1,0\n0,4\n9,0\n");
    folder.write("g", "group,id\nnorth,0\nsouth,1\nnorth,2\n");
    assert_eq!(ids(&folder.json("maximize features f --groups g --capacity 1 --discrete")), ["1", "2"]);
}

#[test]
fn numbers_are_read_as_the_programs_that_write_them_mean_them() {
    reads(TABLE, "a,b\nTrue,False\nTRUE,true\n", "1", 2.0);
    reads(TABLE, "a;b\n1;400%\n1;6,25 %\n", "0", 3.0);
    reads(TABLE, " 1.0000000-120  4.0000000E+00\n 1.0000000E+00  1.0000000-300\n", "0", 2.0);
    reads(TABLE, binary_formats::npy("<u1", false, "(2L, 1L)", &[4, 9]), "1", 3.0);
    reads(TABLE, [gzip(b"4\n"), gzip(b"9\n"), vec![0; 100_000]].concat(), "1", 3.0);
    for banner in
        ["%MatrixMarket matrix coordinate real", "%%MatrixMarket matrix coordinate unsigned-integer"]
    {
        reads(TABLE, format!("{banner} general\n2 2 2\n1 1 4\n2 2 9\n"), "1", 3.0);
        reads(GRAPH, format!("{banner} general\n3 3 2\n1 2 4\n3 2 7\n"), "3", 7.0);
    }
}

#[test]
fn a_format_that_is_not_read_is_refused_by_its_name() {
    let tar = [vec![b'f'], vec![0; 256], b"ustar\0".to_vec(), vec![0; 400]].concat();
    let files: [(&[u8], &str); 17] = [
        (b"BZh91AY&SY\xa7\x07", "bzip2"),
        (b"\x04\x22\x4d\x18\x64\x40", "lz4"),
        (&gzip(&tar), "tar"),
        (b"ARROW1\0\0\xff\xff", "Feather"),
        (b"MATLAB 5.0 MAT-file\0\x01IM", "MATLAB"),
        (b"\x80\x04\x95\x10", "pickle"),
        (b"[4, 1, 4]\n[1, 2, 1]\n", "JSON"),
        (b"{\"from\": 1, \"to\": 2}\n", "JSON"),
        (b"[\n [1, 2],\n [2, 3]\n]\n", "JSON"),
        (b"+1 1:0.5 3:2\n-1 2:4\n", "LIBSVM"),
        (b"c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        (b"*Vertices 2\n*Edges\n1 2\n", "Pajek"),
        (b"<?xml version=\"1.0\"?>\n<graphml>\n", "GraphML"),
        (b"graph [\n node [\n", "GML"),
        (b"digraph G {\n a -> b\n}\n", "DOT"),
        (b"@relation r\n@data\n1,2\n", "ARFF"),
        (b"NAME : t\nNODE_COORD_SECTION\n1 5 5\n2 6 6\n", "TSPLIB"),
    ];
    for ((file, name), run) in files.into_iter().flat_map(|file| [(file, TABLE), (file, GRAPH)]) {
        stops(run, file, &[name]);
    }
    reads(TABLE, "MATLAB score,[m]\n1,1\n4,4\n", "1", 4.0);
    for matrix in [
        "0 1 1 0\n1 0 0 1\n1 0 0 1\n0 1 1 0\n",
        "0,2,5\n2,0,3\n5,3,0\n",
        ",p,q,r\np,0,2,0\nq,2,0,1\nr,0,1,0\n",
    ] {
        stops(GRAPH, matrix, &["adjacency matrix"]);
    }
    stops(GRAPH, "1 2 3 4\n2 1 3\n3 1 2\n4 1\n", &["adjacency lists"]);
    for long in [
        "km,site,town\n1.5,A,1\n2.5,A,2\n4.5,B,1\n",
        "site,town,distance\n1,1,7\n1,2,8\n2,1,9\n",
        "1 1 0.5\n1 2 0.25\n2 1 0.75\n",
    ] {
        stops("maximize facility-location f -k 1 --kernel precomputed", long, &["long table"]);
    }
}

#[test]
fn the_report_says_what_was_read() {
    let cases = [
        (
            TABLE,
            "who,a,b\nx,1,2\ny,3,4\n",
            "2 rows, 2 columns (a, b), with a header",
            json!({"rows": 2, "columns": 2, "columns_used": ["a", "b"], "header": true}),
        ),
        (
            TABLE,
            "x,1\n",
            "1 rows, 1 columns (2), no header",
            json!({"rows": 1, "columns": 1, "columns_used": ["2"], "header": false}),
        ),
        (
            GRAPH,
            "from,to,w\na,b,1\nb,c,2\n",
            "3 vertices, 4 arcs, undirected, weights from column w",
            json!({"vertices": 3, "arcs": 4, "directed": false, "weight_column": "w"}),
        ),
        (
            "maximize coverage f -k 1 --grouped",
            "1 1\n1 2\n",
            "3 vertices, 2 arcs, directed, every weight 1",
            json!({"vertices": 3, "arcs": 2, "directed": true, "weight_column": null}),
        ),
    ];
    for (run, file, line, read) in cases {
        let folder = Folder::with("f", file);
        assert!(text(&folder.run(run).stdout).contains(&format!("\nread         {line}\n")), "{line}");
        assert_eq!(folder.json(&format!("{run} --bound"))["read"], read);
    }
}
