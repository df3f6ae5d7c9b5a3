//! The command, as a shell sees it.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use fitsheap::Column;

use crate::{builder, bytes_of, reader};

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fitsheap"));
    command.current_dir(folder).args(line.split(' '));
    command
}

/// Standard output and standard error.
#[track_caller]
fn run(folder: impl AsRef<Path>, line: &str, status: i32) -> (Vec<u8>, String) {
    let output = command(folder.as_ref(), line).output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(status), "{errors}");
    (output.stdout, errors)
}

fn folder_with_table() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut table = builder([Column::variable::<u8>("B"), Column::variable::<f32>("E")]);
    (0..1000).for_each(|_| table.push_row((b"abc", [0.5_f32; 100])).unwrap());
    fs::write(folder.path().join("in.fits"), bytes_of(&table)).unwrap();
    folder
}

#[test]
fn inspect_exits_by_what_it_finds() {
    let folder = tempfile::tempdir().unwrap();
    run(&folder, "fixtures data", 0);
    run(&folder, "inspect data/valid/holes.fits --svg map.svg", 0);
    assert!(fs::read_to_string(folder.path().join("map.svg")).unwrap().contains("unused"));
    let (json, _) = run(&folder, "inspect data/invalid/negative_count.fits --json", 1);
    let breach = &serde_json::from_slice::<serde_json::Value>(&json).unwrap()["breaches"][0];
    assert_eq!(
        (&breach["defect"], &breach["row"], &breach["column"]),
        (&"negative-count".into(), &2.into(), &"V".into())
    );
    let (out, errors) = run(&folder, "inspect data/valid/holes.json", 2);
    assert!(out.is_empty() && errors.contains("not a FITS file"));
    assert!(
        run(&folder, "compare data/valid/holes.fits --svg data/valid/holes.fits", 2)
            .1
            .contains("not an SVG")
    );
}

#[test]
fn repack_takes_each_option() {
    let folder = folder_with_table();
    let (bytes, summary) = run(
        &folder,
        "repack in.fits - --layout dedup --align 32 --order column --descriptor q --heap-start block --checksum",
        0,
    );
    let table = reader::table(&bytes, 1);
    assert_eq!(
        (table.theap, table.offsets(1)[999], table.hdu.text("TFORM2")),
        (34_560, 32, "QE(100)")
    );
    assert!(
        table.hdu.checksums_hold() && summary.contains("heap 403000 -> 432 bytes"),
        "{summary}"
    );
    assert!(
        run(&folder, "repack in.fits out.fits --layout compact --align 8", 2)
            .1
            .contains("never pads")
    );
    assert!(
        run(&folder, "repack in.fits out.fits --heap-start 5", 2).1.contains("inside the rows")
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn repack_replaces_its_input_only_with_force_and_goes_through_gzip() {
    let folder = folder_with_table();
    let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
    let original = read("in.fits");
    assert!(run(&folder, "repack in.fits in.fits --layout compact", 2).1.contains("--force"));
    run(&folder, "repack in.fits in.fits --layout compact --force", 0);
    assert_eq!(reader::table(&read("in.fits"), 1).heap.len(), 403);
    run(&folder, "repack in.fits small.fits.gz --layout packed", 0);
    assert!(read("small.fits.gz").starts_with(&[0x1f, 0x8b]));
    assert!(run(&folder, "repack small.fits.gz - --layout packed", 0).0 == original);
}

#[test]
fn a_closed_pipe_is_quiet() {
    let folder = folder_with_table();
    let mut child = command(folder.path(), "repack in.fits -")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 6]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn convert_reads_standard_input_and_gives_notices() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("rows");
    fs::write(&source, r#"{"mixed": 1, "å": "é", "id": 7}{"mixed": "skipped"}"#).unwrap();
    let mut convert =
        command(folder.path(), "convert - out.fits --columns id,å --non-ascii escape --extname T");
    let output = convert.stdin(fs::File::open(source).unwrap()).output().unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains(r#"column "å" is written as "_""#));
    let table = reader::table(&fs::read(folder.path().join("out.fits")).unwrap(), 1);
    assert_eq!(
        (table.hdu.text("EXTNAME"), table.hdu.text("TTYPE1"), table.bytes(1)[0]),
        ("T", "id", &br"\u00e9"[..])
    );
}
