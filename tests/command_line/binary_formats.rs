use crate::*;

const TABLE: [[u8; 3]; 4] = [[4, 0, 1], [0, 9, 2], [7, 1, 0], [1, 1, 8]];
const RUN: &str = "maximize features t -k 2 --cost 1";

fn clean() -> Value {
    Folder::with("t", TABLE.map(|[a, b, c]| format!("{a},{b},{c}\n")).concat()).json(RUN)
}

pub fn npy(descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{descr}', 'fortran_order': {}, 'shape': {shape}, }}\n",
        if is_fortran { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn npy_is_read_in_every_order_and_type() {
    for kind in ["f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"] {
        for (endian, is_fortran) in [('<', false), ('>', false), ('<', true), ('>', true)] {
            let encode = |value: u8| {
                let mut bytes = match kind {
                    "f2" => half::f16::from(value).to_le_bytes().to_vec(),
                    "f4" => f32::from(value).to_le_bytes().to_vec(),
                    "f8" => f64::from(value).to_le_bytes().to_vec(),
                    _ => u64::from(value).to_le_bytes()[..kind[1..].parse().unwrap()].to_vec(),
                };
                if endian == '>' {
                    bytes.reverse();
                }
                bytes
            };
            let data: Vec<u8> = (0..12)
                .flat_map(|at| encode(if is_fortran { TABLE[at % 4][at / 4] } else { TABLE[at / 3][at % 3] }))
                .collect();
            let file = npy(&format!("{endian}{kind}"), is_fortran, "(4, 3)", &data);
            assert_eq!(
                answer(&Folder::with("t", if is_fortran { gzip(&file) } else { file }).json(RUN)),
                answer(&clean()),
                "{endian}{kind}"
            );
        }
    }
}

#[test]
fn a_bad_npy_is_refused_without_trusting_its_header() {
    let floats = |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>();
    let cases = [
        (npy("<f8", false, "(1000000000000, 2)", &floats(&[1.0; 5])), "truncated"),
        (npy("<f8", true, "(100000000, 2)", &floats(&[1.0; 5])), "truncated"),
        (npy("<f8", false, "(2, 1000000000000)", &[]), "limit"),
        (npy("<f8", false, "(2, 1)", &floats(&[1.0, f64::NAN])), "row 1"),
        (npy("<i2", false, "(1,)", &(-3i16).to_le_bytes()), "negative weight -3"),
        (npy("<c16", false, "(1,)", &[0; 16]), "not a real number"),
        (npy("<f8", false, "(1, 1, 1)", &[0; 8]), "shape"),
        (b"\x93NUMPY\x02\0\xff\xff\xff\xff{".to_vec(), "header"),
    ];
    for (file, part) in cases {
        Folder::with("t", file).fails(RUN, 1, &[part]);
    }
    let skipped = Folder::with("t", npy("<f8", false, "(2, 1)", &floats(&[f64::NAN, 9.0])))
        .json(&format!("{RUN} --skip-invalid"));
    assert_eq!(ids(&skipped), ["1"]);
}

#[test]
fn matrix_market_is_read_as_its_specification_has_it() {
    let entries = (0..12).rev().filter(|at| TABLE[at % 4][at / 4] > 0);
    let coordinate: String =
        entries.map(|at| format!("{} {} {}\n", at % 4 + 1, at / 4 + 1, TABLE[at % 4][at / 4])).collect();
    let array: String = (0..12).map(|at| format!("{}\n", TABLE[at % 4][at / 4])).collect();
    for file in [
        format!("%%MatrixMarket matrix coordinate integer general\n%\n4 3 9\n{coordinate}"),
        format!("%%matrixmarket MATRIX Array Real General\n4 3\n{array}"),
    ] {
        for (name, bytes) in encodings_and_endings(&file).into_iter().chain([("plain", file.clone().into())])
        {
            let found = Folder::with("t", bytes).json(RUN);
            assert!(
                ids(&found) == ids(&clean())
                    && approx::abs_diff_eq!(
                        number(&found, "value"),
                        number(&clean(), "value"),
                        epsilon = 1e-9
                    ),
                "{name}"
            );
        }
    }
    let entropy = |file: &str| {
        number(
            &Folder::with("t", format!("%%MatrixMarket matrix {file}")).json("maximize entropy t -k 3"),
            "value",
        )
    };
    approx::assert_abs_diff_eq!(
        entropy("array real symmetric\n3 3\n4\n1\n0\n3\n1\n5\n"),
        51f64.ln(),
        epsilon = 1e-12
    );
    assert!(
        (entropy("coordinate real symmetric\n3 3 5\n1 1 4\n2 1 1\n2 2 3\n3 2 1\n3 3 5\n") - 51f64.ln()).abs()
            < 1e-12
    );
}

#[test]
fn a_sparse_table_stays_sparse_and_a_bad_one_is_refused() {
    let file = |body: &str| Folder::with("t", format!("%%MatrixMarket matrix {body}"));
    let wide = file("coordinate pattern general\n100000 4000000000 2\n7 3999999999\n99999 5\n");
    for objective in ["features", "log-det"] {
        assert_eq!(ids(&wide.json(&format!("maximize {objective} t -k 5"))), ["6", "99998"]);
    }
    let cases = [
        ("coordinate real general\n2 2 3\n1 1 1\n", &["line 2", "truncated"][..]),
        ("coordinate real general\n2 2 1\n3 1 1\n", &["line 3, column 1"]),
        ("coordinate real general\n2 2 1\n1 1 nan\n", &["line 3, column 3"]),
        ("coordinate real general\n4000000000 2 1\n1 1 1\n", &["limit"]),
        ("array real general\n30000 30000\n1\n", &["truncated"]),
        ("coordinate complex general\n1 1 0\n", &["line 1"]),
    ];
    for (body, parts) in cases {
        file(body).fails(RUN, 1, parts);
    }
}
