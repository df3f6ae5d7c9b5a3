//! Public mission files, from the folder that `FITSHEAP_CORPUS` names.

use std::path::PathBuf;

use fitsheap::{Allocator, Cell, Column, DataType, Preset, Shape, Stored, TableOptions};

use crate::{builder_with, input, presets, read_back, reader, repacked};

fn folder() -> PathBuf {
    std::env::var_os("FITSHEAP_CORPUS").expect("FITSHEAP_CORPUS is not set").into()
}

fn read(name: &str) -> Vec<u8> {
    std::fs::read(folder().join(name)).unwrap()
}

fn decode(letter: char, bytes: &[u8]) -> (DataType, Box<dyn Cell>) {
    fn all<T: fitsheap::Element + 'static, const N: usize>(
        bytes: &[u8],
        decode: fn([u8; N]) -> T,
    ) -> Box<dyn Cell> {
        Box::new(Vec::from_iter(bytes.as_chunks().0.iter().copied().map(decode)))
    }
    match letter {
        'A' => (DataType::Text, Box::new(Stored(String::from_utf8(bytes.to_vec()).unwrap()))),
        'I' => (DataType::I16, all(bytes, i16::from_be_bytes)),
        'J' => (DataType::I32, all(bytes, i32::from_be_bytes)),
        'E' => (DataType::F32, all(bytes, f32::from_be_bytes)),
        'D' => (DataType::F64, all(bytes, f64::from_be_bytes)),
        other => panic!("no {other} column was expected"),
    }
}

/// Puts the rows of a file's one variable-length table through the builder.
fn rebuild(name: &str, allocator: impl Allocator) -> reader::Table {
    let has_heap = |hdu: &reader::Hdu| hdu.get("PCOUNT").is_some_and(|pcount| pcount != "0");
    let old = reader::hdus(&read(name)).into_iter().find(has_heap).unwrap().into_table();
    let columns = old.columns.iter().map(|column| {
        let shape =
            if column.is_variable { Shape::Variable } else { Shape::Fixed(column.cells[0].count) };
        Column::new(&column.name, decode(column.letter, &[]).0, shape)
    });
    let mut table = builder_with(allocator, columns);
    for row in 0..old.columns[0].cells.len() {
        table
            .push_row(Vec::from_iter(
                old.columns.iter().map(|column| decode(column.letter, &column.cells[row].bytes).1),
            ))
            .unwrap();
    }
    let new = read_back(&table);
    assert!(new.cells() == old.cells(), "{name}");
    new
}

#[test]
#[ignore = "needs FITSHEAP_CORPUS"]
fn real_rows_go_through_the_builder() {
    let [packed, aligned, dedup, compact] =
        presets().map(|preset| rebuild("mbfits_MONITOR.fits", preset.allocator()));
    assert_eq!((packed.heap.len(), dedup.heap.len()), (181_271, 61_385));
    assert!(compact.heap.len() <= 61_400);
    assert_eq!((aligned.misaligned(), compact.misaligned()), (0, 0));
    let heaps =
        presets().map(|preset| rebuild("integral_example.rsp", preset.allocator()).heap.len());
    assert_eq!((heaps[0], heaps[2]), (2_252_800, 2_233_344));
}

#[test]
#[ignore = "needs FITSHEAP_CORPUS"]
fn inspect_and_dedup_reach_the_published_figures() {
    assert_eq!(
        fitsheap::inspect(&input(&read("mbfits_MONITOR.fits"))).unwrap().tables[0]
            .misaligned_arrays,
        9331
    );
    let (bytes, done) =
        repacked(&read("kpno_mosaic_plio_aliased.fits.fz"), Preset::dedup(), &TableOptions::new())
            .unwrap();
    assert_eq!(done.tables.iter().map(|table| table.old_heap_bytes).sum::<u64>(), 98_896);
    assert_eq!(
        reader::hdus(&bytes)[1..].iter().map(|hdu| hdu.number("PCOUNT")).sum::<usize>(),
        67_150
    );
}

#[test]
#[ignore = "needs FITSHEAP_CORPUS"]
fn repacking_keeps_every_cell_card_and_other_hdu() {
    let names: Vec<String> = std::fs::read_dir(folder())
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .filter(|name| !name.ends_with(".tsv"))
        .collect();
    assert!(names.len() >= 15);
    let kept_cards = |hdu: &reader::Hdu| {
        let is_decided = |card: &String| {
            ["NAXIS1 ", "PCOUNT", "THEAP", "CHECKSUM", "DATASUM"]
                .iter()
                .any(|start| card.starts_with(start))
                || (card.starts_with("TFORM") && card[10..14].contains(['P', 'Q']))
        };
        Vec::from_iter(hdu.cards.iter().filter(|card| !is_decided(card)).cloned())
    };
    for name in names {
        let file = read(&name);
        let foretold = fitsheap::compare(&input(&file)).unwrap().layouts;
        for (index, preset) in presets()
            .into_iter()
            .chain([Preset::aligned().by_column(), Preset::compact().by_column()])
            .enumerate()
        {
            let (bytes, done) = repacked(&file, preset, &TableOptions::new()).unwrap();
            assert_eq!(
                foretold.get(index + 1).map_or(file.len() as u64, |cost| cost.file_bytes),
                bytes.len() as u64,
                "{name}"
            );
            let (before, after) = (reader::hdus(&file), reader::hdus(&bytes));
            assert_eq!(before.len(), after.len());
            for (hdu, (old, new)) in before.into_iter().zip(after).enumerate() {
                if done.tables.iter().all(|table| table.hdu != hdu) {
                    assert!(old.bytes == new.bytes, "{name} HDU {hdu}");
                    continue;
                }
                assert_eq!(kept_cards(&old), kept_cards(&new));
                assert!(old.get("CHECKSUM").is_none() || new.checksums_hold(), "{name} HDU {hdu}");
                let new = new.into_table();
                new.assert_well_formed();
                assert!(old.into_table().cells() == new.cells(), "{name} HDU {hdu}");
            }
        }
    }
}
