//! The C header is what cbindgen makes of the source. `DRSUB_UPDATE=1` writes it anew.

#[test]
fn the_header_has_not_drifted() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src/capi");
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(folder.join("mod.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    if std::env::var_os("DRSUB_UPDATE").is_some() {
        std::fs::write(folder.join("drsub.h"), &generated).unwrap();
    }
    assert!(std::fs::read(folder.join("drsub.h")).unwrap() == generated, "run this test with DRSUB_UPDATE=1");
}
