//! Joining tables, and appending rows.

use std::fs;
use std::path::PathBuf;

use fitsheap::{
    Card, Column, ConcatOptions, Concatenated, Descriptor, Destination, FitsWriter, Preset,
    TableBuilder, TableOptions,
};
use tempfile::TempDir;

use crate::model::Model;
use crate::{assert_error, builder, bytes_of, presets, reader};

fn saved(parts: &[Vec<u8>]) -> (TempDir, Vec<PathBuf>) {
    let folder = tempfile::tempdir().unwrap();
    let paths = Vec::from_iter(
        (1..=parts.len()).map(|number| folder.path().join(format!("part{number}.fits"))),
    );
    paths.iter().zip(parts).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
    (folder, paths)
}

fn joined(parts: &[Vec<u8>], options: &ConcatOptions) -> fitsheap::Result<(Vec<u8>, Concatenated)> {
    let mut out = Vec::new();
    let outcome = fitsheap::concat([saved(parts).0.path()], Destination::Sink(&mut out), options);
    assert!(outcome.is_ok() || out.is_empty(), "a refusal must leave no output");
    outcome.map(|done| (out, done))
}

fn part(columns: impl IntoIterator<Item = Column>, row: impl fitsheap::Row) -> Vec<u8> {
    let mut table = builder(columns);
    table.push_row(row).unwrap();
    bytes_of(&table)
}

#[test]
fn random_parts_join_to_the_whole_under_each_layout() {
    for seed in 0..40 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let model = Model::random(rng, 24, if seed == 0 { 1010 } else { 6 }, 9);
        // Twelve parts, so that the natural order is not the alphabet's.
        let parts = Vec::from_iter((0..12).map(|index| {
            let mut table = TableBuilder::new(model.schema());
            table.set_options(
                TableOptions::new().descriptor([Descriptor::P, Descriptor::Q][rng.usize(..2)]),
            );
            (2 * index..2 * index + 2).for_each(|row| table.push_row(model.row(row)).unwrap());
            bytes_of(&table)
        }));
        let (bytes, _) =
            joined(&parts, &ConcatOptions::new().preset(presets()[seed as usize % 4])).unwrap();
        let table = reader::table(&bytes, 1);
        table.assert_well_formed();
        assert!(table.cells() == model.expected(), "seed {seed}");
    }
}

#[test]
fn columns_are_matched_by_name_and_widened() {
    let first = part(
        [Column::scalar::<u8>("N"), Column::text("NAME", 2), Column::variable::<f32>("V")],
        (200_u8, "ab", [0.5_f32]),
    );
    let second = part(
        [Column::variable::<f64>("v"), Column::scalar::<i8>("n"), Column::text("name", 4)],
        ([0.1, 0.2], -3_i8, "cdef"),
    );
    let table = reader::table(&joined(&[first, second], &ConcatOptions::new()).unwrap().0, 1);
    assert_eq!(["TFORM1", "TFORM2", "TFORM3"].map(|key| table.hdu.text(key)), ["I", "4A", "PD(2)"]);
    assert_eq!(table.bytes(0), [200_i16, -3].map(i16::to_be_bytes));
    assert_eq!(table.bytes(1), [b"ab\0\0", b"cdef"]);
    assert_eq!(table.heap, [0.5, 0.1, 0.2].map(f64::to_be_bytes).as_flattened());
}

#[test]
fn one_parts_null_value_is_anothers_number() {
    let column = |null: i16| [Column::fixed::<i16>("N", 2).null(null)];
    let parts =
        [part(column(-1), ([None, Some(-2_i16)],)), part(column(-2), ([None, Some(-1_i16)],))];
    let table = reader::table(&joined(&parts, &ConcatOptions::new()).unwrap().0, 1);
    let null: i16 = table.hdu.text("TNULL1").parse().unwrap();
    assert!(null != -1 && null != -2);
    assert_eq!(table.bytes(0).concat(), [null, -2, null, -1].map(i16::to_be_bytes).as_flattened());
}

#[test]
fn a_clash_names_both_files() {
    let first = part([Column::scalar::<i64>("N").unit("m")], (i64::MAX,));
    for second in [
        part([Column::scalar::<i64>("N").unit("km")], (1_i64,)),
        part([Column::fixed::<i64>("N", 2).unit("m")], ([1_i64, 2],)),
        part([Column::scalar::<f64>("N").unit("m")], (0.5,)),
        part([Column::scalar::<i64>("N").unit("m"), Column::scalar::<i64>("M")], (1_i64, 2_i64)),
    ] {
        assert_error(
            joined(&[first.clone(), second], &ConcatOptions::new()),
            &["part1.fits", "part2.fits"],
        );
    }
}

#[test]
fn a_missing_column_can_be_null() {
    let parts = [
        part([Column::scalar::<f32>("A")], (1.5_f32,)),
        part([Column::variable::<u8>("B")], (b"x",)),
    ];
    let table =
        reader::table(&joined(&parts, &ConcatOptions::new().fill_missing(true)).unwrap().0, 1);
    assert!(f32::from_be_bytes(table.bytes(0)[1].try_into().unwrap()).is_nan());
    assert_eq!(table.bytes(1), [&b""[..], b"x"]);
}

#[test]
fn other_hdus_and_cards_are_the_firsts_and_arrays_are_shared_across_parts() {
    let file = |night: i32| {
        let mut bytes = Vec::new();
        let mut file = FitsWriter::create_in(&mut bytes).unwrap();
        for name in ["BEFORE", "DATA", "AFTER"] {
            let mut table = builder([Column::variable::<u8>("V")]);
            table.add_card(Card::new("EXTNAME", name).unwrap()).unwrap();
            table.add_card(Card::new("NIGHT", night).unwrap()).unwrap();
            table.push_row((b"same",)).and_then(|()| file.write_table(&table)).unwrap();
        }
        file.finish().map(|()| bytes).unwrap()
    };
    let (bytes, done) =
        joined(&[file(1), file(2)], &ConcatOptions::new().hdu("data").preset(Preset::dedup()))
            .unwrap();
    let (old, new, table) =
        (reader::hdus(&file(1)), reader::hdus(&bytes), reader::table(&bytes, 2));
    assert!(
        new.len() == 4 && [0, 1, 3].into_iter().all(|index| new[index].bytes == old[index].bytes)
    );
    assert_eq!(
        (table.hdu.number("NIGHT"), table.offsets(0), &table.heap[..]),
        (1, vec![0, 0], &b"same"[..])
    );
    assert!(matches!(&done.notices[..], [notice] if notice.contains("NIGHT")));
}

#[test]
fn appending_is_all_or_nothing() {
    let (folder, paths) = saved(&[part([Column::variable::<u8>("V")], (b"old",))]);
    let (mut good, bad) =
        (builder([Column::variable::<u8>("V")]), builder([Column::scalar::<u8>("W")]));
    good.push_row((b"new",)).unwrap();
    fitsheap::append_rows(&paths[0], &good, &ConcatOptions::new()).unwrap();
    assert_error(
        fitsheap::append_rows(&paths[0], &bad, &ConcatOptions::new()),
        &["part1.fits", "new rows"],
    );
    assert_eq!(reader::table(&fs::read(&paths[0]).unwrap(), 1).bytes(0), [b"old", b"new"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
#[ignore = "writes a heap of 2 GiB"]
fn the_joined_heap_turns_to_q_past_2_gib() {
    let (folder, paths) = saved(&[part([Column::variable::<u8>("V")], (vec![7_u8; 1 << 20],))]);
    let out = folder.path().join("out.fits");
    fitsheap::concat(vec![&paths[0]; 2049], &out, &ConcatOptions::new()).unwrap();
    let table = reader::table(&fs::read(out).unwrap(), 1);
    assert_eq!((table.hdu.text("TFORM1"), table.offsets(0)[2048]), ("QB(1048576)", 1 << 31));
}
