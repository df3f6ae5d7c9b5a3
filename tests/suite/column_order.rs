//! Heaps in column order, whose columns go straight to their places when their sizes are known.

use fitsheap::{
    ByColumn, Column, ColumnData, ConcatOptions, FileOptions, FitsWriter, Header, Input, Packed,
    Preset, Schema, TableOptions,
};

use crate::{builder_with, bytes_of, input, reader, repacked};

fn columns() -> [Column; 3] {
    ["A", "B", "C"].map(Column::variable::<u8>)
}

/// Three columns of about 1.5 MB, which is more than waits in memory.
fn cells() -> [Vec<Vec<u8>>; 3] {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut cell = |_| vec![rng.u8(..); rng.usize(..1500)];
    [0, 1, 2].map(|_| (0..2000).map(&mut cell).collect())
}

fn by_row(cells: &[Vec<Vec<u8>>; 3]) -> Vec<u8> {
    let mut table = builder_with(Packed, columns());
    table.push_columns(&cells.each_ref().map(|own| ColumnData::cells(own))).unwrap();
    bytes_of(&table)
}

#[test]
fn known_sizes_need_no_temporary_file_and_wrong_places_no_other_bytes() {
    let (cells, folder) = (cells(), tempfile::tempdir().unwrap());
    let path = folder.path().join("t.fits");
    let write = |file: FitsWriter, late: &Header| {
        let (schema, options) = (Schema::new(columns()).unwrap(), TableOptions::new().rows(2000));
        let mut table = file.stream_table(schema, ByColumn::new(Packed), options).unwrap();
        table.push_columns(&cells.each_ref().map(|own| ColumnData::cells(own))).unwrap();
        table.set_header(late).unwrap();
        table.finish().unwrap();
        let found = reader::table(&std::fs::read(&path).unwrap(), 1);
        assert!(found.heap == cells.concat().concat());
        assert!((0..3).all(|column| found.bytes(column) == cells[column]));
    };
    let options = FileOptions::new().overwrite(true);
    let nowhere = options.clone().spill_dir(folder.path().join("absent"));
    write(nowhere.create(&path).unwrap(), &Header::default());
    let card = |index| fitsheap::Card::new(&format!("LATE{index}"), index).unwrap();
    write(options.create(&path).unwrap(), &(0..80).map(card).collect());

    let source = input(&by_row(&cells));
    let preset = Preset::packed().by_column();
    fitsheap::repack(&source, &path, preset, &TableOptions::new(), &nowhere).unwrap();
    assert!(reader::table(&std::fs::read(&path).unwrap(), 1).heap == cells.concat().concat());
}

#[test]
fn concat_packs_by_column_also_where_a_fixed_column_joins_the_heap() {
    let (cells, folder) = (cells(), tempfile::tempdir().unwrap());
    let [first, second, joined] = ["a", "b", "c"].map(|name| folder.path().join(name));
    std::fs::write(&first, by_row(&cells)).unwrap();
    let [_, b, c] = columns();
    let mut fixed = builder_with(Packed, [Column::fixed::<u8>("A", 900), b, c]);
    (0..2000).for_each(|_| fixed.push_row(([1_u8; 900], [2_u8], [3_u8])).unwrap());
    fixed.write_to_path(&second).unwrap();
    let done = fitsheap::concat([first, second], &joined, &ConcatOptions::new()).unwrap();
    let [a, b, c] = cells.map(|own| own.concat());
    let expected = [a, vec![1; 900 * 2000], b, vec![2; 2000], c, vec![3; 2000]].concat();
    assert!(reader::table(&std::fs::read(&joined).unwrap(), 1).heap == expected);
    assert!(done.notice_details.iter().all(|notice| !notice.to_string().contains("writeto")));
    assert!(fitsheap::inspect(&Input::open(joined).unwrap()).unwrap().tables[0].astropy_safe);
}

#[test]
fn repack_inspect_and_compare_agree_on_what_astropy_would_damage() {
    let mut table = builder_with(Packed, columns());
    (0..2).for_each(|_| table.push_row((b"a", b"bc", b"def")).unwrap());
    let file = bytes_of(&table);
    let advice = fitsheap::compare_all(&input(&file)).unwrap();
    assert!(advice.recommendation.contains("packed layout in column order"));
    for (name, preset, is_safe) in [
        ("packed", Preset::packed(), false),
        ("packed by column", Preset::packed().by_column(), true),
        ("aligned by column", Preset::aligned().by_column(), true),
        ("compact by column", Preset::compact().by_column(), false),
        ("overlap", Preset::overlap(), false),
    ] {
        let (new, done) = repacked(&file, preset, &TableOptions::new()).unwrap();
        let cost = advice.layouts.iter().find(|cost| cost.name == name).unwrap();
        let found = fitsheap::inspect(&input(&new)).unwrap().tables[0].astropy_safe;
        assert_eq!(
            [done.notice_details.is_empty(), cost.astropy_safe, found],
            [is_safe; 3],
            "{name}"
        );
    }
}
