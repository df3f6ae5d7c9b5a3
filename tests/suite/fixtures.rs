//! The fixtures, and the scanner on damaged copies of them.

use fitsheap::fixtures::{RandomTable, illegal, legal};
use fitsheap::{Defect, FitsWriter, TableOptions};
use serde_json::Value;

use crate::{input, presets, reader, repacked};

#[test]
fn legal_fixtures_are_legal_and_their_descriptors_are_as_stated() {
    let fixtures = legal().unwrap();
    assert!(fixtures == legal().unwrap());
    for fixture in fixtures {
        assert_eq!(
            fitsheap::inspect(&input(&fixture.fits)).unwrap().breaches,
            [],
            "{}",
            fixture.name
        );
        let json: Value = serde_json::from_str(&fixture.json).unwrap();
        for described in json["tables"].as_array().unwrap() {
            let table = reader::table(&fixture.fits, described["hdu"].as_u64().unwrap() as usize);
            for (index, column) in table
                .columns
                .iter()
                .enumerate()
                .filter(|(_, column)| column.is_variable && !column.tform.starts_with('0'))
            {
                let found = Value::from_iter(
                    column.cells.iter().map(|cell| vec![cell.count, cell.offset.unwrap()]),
                );
                assert_eq!(described["columns"][index]["descriptors"], found, "{}", fixture.name);
            }
        }
    }
}

#[test]
fn legal_fixtures_show_what_their_names_promise() {
    let fixtures = legal().unwrap();
    let table = |name: &str| {
        reader::table(&fixtures.iter().find(|fixture| fixture.name == name).unwrap().fits, 1)
    };
    assert_eq!(table("alias_rows").offsets(1), [0, 12, 0, 0]);
    assert_eq!(table("alias_columns").offsets(2), [12, 0]);
    assert_eq!(table("alias_types").heap, b"FITSheap");
    assert_eq!(table("partial_overlap").offsets(1), [0, 20, 4, 12]);
    assert_eq!(table("heap_ends_on_block").hdu.data_len, 2880);
    assert_eq!(table("reverse_order").offsets(2)[4], 0);
    assert_eq!((table("gap_small").theap, table("gap_then_hdu").theap), (128, 4000));
    assert_eq!(table("misaligned").misaligned(), 8);
    assert_eq!(
        (table("zero_repeat").hdu.number("NAXIS1"), table("zero_repeat").hdu.text("TFORM2")),
        (12, "0PJ(0)")
    );
}

#[test]
fn inspect_names_the_one_defect_of_each_illegal_fixture() {
    for fixture in illegal().unwrap() {
        let found = fitsheap::inspect(&input(&fixture.fits)).unwrap().breaches;
        assert_eq!(
            Vec::from_iter(found.iter().map(|breach| breach.defect)),
            [fixture.defect.unwrap()],
            "{}",
            fixture.name
        );
        let is_mended = repacked(&fixture.fits, presets()[0], &TableOptions::new()).is_ok();
        assert_eq!(is_mended, fixture.defect == Some(Defect::EmaxTooSmall), "{}", fixture.name);
    }
}

#[test]
fn a_random_table_streams_to_the_same_bytes_and_values() {
    for seed in 0..30 {
        let table = RandomTable::new(seed, 9, 5);
        let (fixture, mut streamed) = (table.fixture().unwrap(), Vec::new());
        table.write(FitsWriter::create_in(&mut streamed).unwrap()).unwrap();
        assert!(streamed == fixture.fits);
        let json: Value = serde_json::from_str(&fixture.json).unwrap();
        let row = Value::from_iter(
            (0..5).map(|column| json["tables"][0]["columns"][column]["cells"][8].clone()),
        );
        assert_eq!(serde_json::from_str::<Value>(&table.row_json(8)).unwrap(), row);
    }
}

fn mutate(rng: &mut fastrand::Rng, bytes: &mut Vec<u8>) {
    let values = [
        "0",
        "-1",
        "1",
        "999",
        "2147483648",
        "4611686018427387904",
        "9223372036854775807",
        "'0PX'",
        "'QM(1)'",
        "'2PJ'",
        "'9999999999999D'",
        "T",
        "'",
    ];
    let keywords = [
        "THEAP   ", "ZTABLE  ", "XT_NCOL ", "END     ", "CONTINUE", "HIERARCH", "CHECKSUM",
        "TDIM1   ", "GROUPS  ",
    ];
    let card = 80 * (36 + rng.usize(..20)) * usize::from(rng.u8(..20) > 0);
    let (at, new) = match rng.u8(..8) {
        0 => return bytes.truncate(rng.usize(..=bytes.len())),
        1 => (rng.usize(..bytes.len().max(1)), vec![rng.u8(..)]),
        2 => (card, rng.choice(keywords).unwrap().into()),
        3..6 => (card + 10, format!("{:20}", rng.choice(values).unwrap()).into_bytes()),
        _ => (5760 + rng.usize(..64), vec![rng.choice([0, 1, 0x7f, 0x80, 0xff]).unwrap()]),
    };
    bytes.iter_mut().skip(at).zip(new).for_each(|(byte, new)| *byte = new);
}

#[test]
fn damaged_files_are_refused_or_repacked_soundly() {
    let fixtures = Vec::from_iter(
        legal()
            .unwrap()
            .into_iter()
            .chain(illegal().unwrap())
            .filter(|fixture| fixture.fits.len() < 20_000),
    );
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(2880), 0);
    for round in 0..2000 {
        let mut bytes = fixtures[round % fixtures.len()].fits.clone();
        (0..rng.u8(1..4)).for_each(|_| mutate(&mut rng, &mut bytes));
        let found = fitsheap::inspect(&input(&bytes));
        assert_eq!(fitsheap::heap_map(&input(&bytes)).is_ok(), found.is_ok(), "round {round}");
        let outcome = repacked(&bytes, presets()[round % 4], &TableOptions::new());
        assert_eq!(fitsheap::compare(&input(&bytes)).is_ok(), outcome.is_ok(), "round {round}");
        match outcome {
            Ok((out, _)) => {
                let sizes = |found: fitsheap::Inspection| {
                    Vec::from_iter(
                        found
                            .tables
                            .iter()
                            .map(|table| (table.naxis2, table.live_bytes + table.shared_bytes)),
                    )
                };
                assert_eq!(
                    sizes(fitsheap::inspect(&input(&out)).unwrap()),
                    sizes(found.unwrap()),
                    "round {round}"
                );
                accepted += 1;
            }
            Err(_) => {
                assert!(found.map_or(true, |found| !found.breaches.is_empty()), "round {round}")
            }
        }
    }
    assert!((500..1800).contains(&accepted), "{accepted}");
}
