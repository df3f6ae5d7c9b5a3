//! Creating, replacing and appending.

use std::fs;

use fitsheap::{
    Card, Column, Error, FileOptions, FitsWriter, HeapStart, TableBuilder, TableOptions,
};

use crate::{assert_error, builder, bytes_of, reader};

fn table_of(bytes: &[u8]) -> TableBuilder {
    let mut table = builder([Column::variable::<u8>("V")]);
    table.push_row((bytes,)).unwrap();
    table
}

fn heaps(path: &std::path::Path) -> Vec<Vec<u8>> {
    reader::hdus(&fs::read(path).unwrap())
        .into_iter()
        .skip(1)
        .map(|hdu| hdu.into_table().heap)
        .collect()
}

#[test]
fn a_file_is_replaced_only_when_asked_and_only_when_finished() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.fits");
    table_of(b"old").write_to_path(&path).unwrap();
    assert!(matches!(table_of(b"new").write_to_path(&path), Err(Error::Exists { .. })));
    for is_finished in [false, true] {
        let mut file = FileOptions::new().overwrite(true).sync(true).create(&path).unwrap();
        file.write_table(&table_of(b"new")).unwrap();
        assert_eq!(heaps(&path), [b"old"]);
        if is_finished {
            file.finish().unwrap();
        }
    }
    assert_eq!((heaps(&path), fs::read_dir(&folder).unwrap().count()), (vec![b"new".to_vec()], 1));
    assert_error(table_of(b"").write_to_path(folder.path().join("no/such.fits")), &["such.fits"]);
    assert_error(FileOptions::new().overwrite(true).create(&folder), &["cannot open"]);
}

#[test]
fn a_file_that_appears_meanwhile_is_not_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.fits");
    let file = FitsWriter::create(&path).unwrap();
    fs::write(&path, "theirs").unwrap();
    assert!(matches!(file.finish(), Err(Error::Exists { .. })));
    assert_eq!(
        (fs::read(&path).unwrap(), fs::read_dir(&folder).unwrap().count()),
        (b"theirs".to_vec(), 1)
    );
}

#[cfg(unix)]
#[test]
fn replacing_keeps_permissions_and_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [real, link, plain, fresh] =
        ["real", "link", "plain", "fresh"].map(|name| folder.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&real, "old").unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    FileOptions::new().overwrite(true).create(&link).unwrap().finish().unwrap();
    assert_eq!(
        (link.is_symlink(), mode(&real), fs::read(&real).unwrap().len()),
        (true, 0o640, 2880)
    );
    fs::write(&plain, "").unwrap();
    table_of(b"").write_to_path(&fresh).unwrap();
    assert_eq!(mode(&fresh), mode(&plain));
}

#[test]
fn appending_keeps_what_was_there() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.fits");
    let original = bytes_of(&table_of(b"first"));
    // Real files sometimes lack their last fill.
    fs::write(&path, &original[..original.len() - 100]).unwrap();
    let mut file = FileOptions::new().checksums(true).append(&path).unwrap();
    let mut refused = table_of(b"refused");
    refused.set_options(TableOptions::new().heap_start(HeapStart::At(1)));
    assert_error(file.write_table(&refused), &["THEAP"]);
    file.write_table(&table_of(b"second")).unwrap();
    file.finish().unwrap();
    let bytes = fs::read(&path).unwrap();
    assert!(bytes.starts_with(&original) && reader::hdus(&bytes)[2].checksums_hold());
    assert_eq!(heaps(&path), [&b"first"[..], b"second"]);
}

#[test]
fn a_failed_append_leaves_the_file_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.fits");
    let original = bytes_of(&table_of(b"first"));
    let damaged = [
        (b"plain text".to_vec(), "not a FITS file"),
        (original[..5765].to_vec(), "cut off"),
        ([&original[..], b"junk"].concat(), "no HDU"),
    ];
    for (bytes, reason) in damaged {
        fs::write(&path, &bytes).unwrap();
        assert_error(FitsWriter::append(&path), &[reason]);
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
    fs::write(&path, &original).unwrap();
    assert_error(
        FileOptions::new().primary_card(Card::comment("late").unwrap()).append(&path),
        &["primary header"],
    );
    FitsWriter::append(&path).unwrap().write_table(&table_of(b"dropped")).unwrap();
    assert_eq!(fs::read(&path).unwrap(), original);

    let (mut winner, loser) =
        (FitsWriter::append(&path).unwrap(), FitsWriter::append(&path).unwrap());
    winner.write_table(&table_of(b"second")).unwrap();
    winner.finish().unwrap();
    assert_error(loser.finish(), &["another writer"]);
    assert_eq!(heaps(&path), [&b"first"[..], b"second"]);
}
