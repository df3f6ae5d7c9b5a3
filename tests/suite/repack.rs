//! Repacking files that the writer would not have made, built here byte by byte.

use fitsheap::{Defect, Destination, Error, FileOptions, HeapStart, Preset, TableOptions};

use crate::{assert_error, input, presets, reader, repacked};

fn hdu(cards: &[&str], data: &[u8], fill: u8) -> Vec<u8> {
    let mut bytes: Vec<u8> =
        cards.iter().chain(&["END"]).flat_map(|card| format!("{card:80}").into_bytes()).collect();
    bytes.resize(bytes.len().next_multiple_of(2880), b' ');
    bytes.extend(data);
    bytes.resize(bytes.len().next_multiple_of(2880), fill);
    bytes
}

fn primary() -> Vec<u8> {
    hdu(&["SIMPLE  = T", "BITPIX  = 16", "NAXIS   = 1", "NAXIS1  = 3"], b"pixels", 0)
}

fn table(tform: &str, descriptors: &[[i32; 2]], heap: &[u8], more: &[&str]) -> Vec<u8> {
    let (rows, pcount) =
        (format!("NAXIS2  = {}", descriptors.len()), format!("PCOUNT  = {} / heap", heap.len()));
    let tform = format!("TFORM1  = '{tform}' / form");
    let cards = [
        "XTENSION= 'BINTABLE'",
        "BITPIX  = 8",
        "NAXIS   = 2",
        "NAXIS1  = 8",
        &rows,
        &pcount,
        "GCOUNT  = 1",
        "TFIELDS = 1",
        &tform,
    ];
    let rows: Vec<u8> =
        descriptors.as_flattened().iter().flat_map(|number| number.to_be_bytes()).collect();
    hdu(&[&cards, more].concat(), &[&rows, heap].concat(), 0)
}

fn repack(file: &[u8], preset: Preset) -> fitsheap::Result<(Vec<u8>, fitsheap::Repacked)> {
    repacked(file, preset, &TableOptions::new())
}

#[test]
fn an_untidy_file_loses_nothing() {
    let odd_cards = [
        "lower   = 'illegal",
        "",
        "THEAP   = 34",
        "COMMENT \x07 bell",
        "DUP     = 1",
        "DUP     = 2",
    ];
    let untidy = table("1PB(1)x", &[[3, 1], [0, -77], [4, 2], [3, 1]], b"__.abcde..", &odd_cards);
    let text = hdu(
        &["XTENSION= 'TABLE'", "BITPIX  = 8", "NAXIS   = 2", "NAXIS1  = 2", "NAXIS2  = 1"],
        b"42",
        b' ',
    );
    let file = [primary(), untidy, text.clone(), b"anything at all".to_vec()].concat();
    for preset in presets() {
        let (bytes, done) = repack(&file, preset).unwrap();
        assert!(
            bytes.starts_with(&primary())
                && bytes.ends_with(&[&text[..], b"anything at all"].concat())
        );
        let (old, new) = (reader::table(&file, 1), reader::table(&bytes, 1));
        assert_eq!(new.bytes(0), [&b"abc"[..], b"", b"bcde", b"abc"]);
        new.hdu
            .cards
            .iter()
            .zip(old.hdu.cards.iter().filter(|card| !card.starts_with("THEAP")))
            .for_each(|(new, old)| {
                assert!(
                    new == old || new.starts_with("PCOUNT") || new.starts_with("TFORM1"),
                    "{old} became {new}"
                );
            });
        assert_eq!(
            (new.hdu.cards.len(), new.hdu.cards[8].trim_end()),
            (14, "TFORM1  = '1PB(4)x ' / form")
        );
        assert!(done.notices[0].contains("emax"));
    }
}

#[test]
fn missing_fill_is_completed() {
    let whole = [primary(), table("PB(3)", &[[3, 0]], b"abc", &[])].concat();
    let (bytes, done) = repack(&whole[..2 * 2880 + 2880 + 11], Preset::packed()).unwrap();
    assert!(bytes == whole && done.notices[0].contains("filled"));
    assert!(repack(&primary()[..2886], Preset::packed()).unwrap().0 == primary());
}

#[test]
fn a_heap_that_cannot_be_accounted_for_is_copied() {
    let cases = [
        ("PB", "ZTABLE  = T", "compressed table"),
        ("2J", "", "no variable-length column"),
        ("PZ", "", "TFORM"),
        ("J", "", "NAXIS1"),
    ];
    for (tform, card, reason) in cases {
        let file = [primary(), table(tform, &[[1, 0]], b"a secret", &[card])].concat();
        let (bytes, done) = repack(&file, Preset::compact()).unwrap();
        assert!(bytes == file && done.notices[0].contains(reason), "{:?}", done.notices);
    }
}

#[test]
fn checksums_are_recomputed_and_a_bad_one_is_reported() {
    let file = [
        primary(),
        table(
            "PB",
            &[[1, 2]],
            b"..a",
            &["CHECKSUM= 'wrong' / mine", "DATASUM = '1'", "LAST    = 1"],
        ),
    ]
    .concat();
    let (bytes, done) =
        repacked(&file, Preset::packed(), &TableOptions::new().heap_start(HeapStart::At(9)))
            .unwrap();
    let hdu = reader::table(&bytes, 1).hdu;
    assert!(
        hdu.checksums_hold()
            && hdu.cards[9].contains("/ mine")
            && hdu.cards[11].starts_with("LAST")
    );
    assert_eq!(
        Vec::from_iter(done.bad_checksums.iter().map(|breach| breach.defect)),
        [Defect::BadDatasum, Defect::BadChecksum]
    );
    assert!(fitsheap::inspect(&input(&bytes)).unwrap().breaches.is_empty());
}

#[test]
fn damage_is_named_and_nothing_is_written() {
    let with = |descriptor| {
        [primary(), table("PI", &[[1, 0], descriptor], b"abcd", &["TTYPE1  = 'V'"])].concat()
    };
    assert_error(
        repack(&with([2, 1]), Preset::packed()),
        &["HDU 1, row 2, column \"V\"", "array-past-heap"],
    );
    assert_error(repack(&with([-1, 0]), Preset::packed()), &["row 2", "negative-count"]);
    assert_error(repack(&with([1, 2])[..8640 + 18], Preset::packed()), &["HDU 1", "cut off"]);
    assert_error(repack(&with([1, 2])[..5764], Preset::packed()), &["HDU 1", "cut off"]);
    assert_error(repack(b"", Preset::packed()), &["not a FITS file"]);
    let huge = hdu(
        &[
            "SIMPLE  = T",
            "BITPIX  = 8",
            "NAXIS   = 2",
            "NAXIS1  = 9000000000000",
            "NAXIS2  = 9000000000000",
        ],
        b"",
        0,
    );
    assert_error(repack(&huge, Preset::packed()), &["HDU 0", "more data"]);
}

#[cfg(unix)]
#[test]
fn a_small_file_that_stands_for_terabytes_is_refused_or_kept_small() {
    const HEAP: i32 = 1 << 25;
    let bomb = |descriptor: fn(i32) -> [i32; 2]| {
        input(
            &[
                primary(),
                table(
                    "PB",
                    &Vec::from_iter((0..1 << 18).map(descriptor)),
                    &vec![7; HEAP as usize],
                    &[],
                ),
            ]
            .concat(),
        )
    };
    let attempt = |input, preset| {
        fitsheap::repack(
            input,
            Destination::Sink(&mut std::io::sink()),
            preset,
            &TableOptions::new(),
            &FileOptions::new(),
        )
    };
    let (aliased, overlapping) = (bomb(|_| [HEAP, 0]), bomb(|row| [HEAP - row, row]));
    assert!(matches!(attempt(&aliased, Preset::packed()), Err(Error::NoSpace { .. })));
    assert!(matches!(attempt(&overlapping, Preset::dedup()), Err(Error::NoSpace { .. })));
    assert_eq!(attempt(&aliased, Preset::dedup()).unwrap().tables[0].report.heap_bytes, 1 << 25);
    assert_eq!(fitsheap::inspect(&aliased).unwrap().tables[0].shared_bytes, (1 << 43) - (1 << 25));
    assert!(fitsheap::compare(&overlapping).unwrap().notices[0].contains("overlap too much"));
}

#[test]
fn arrays_too_long_to_load_are_still_compared_by_their_bytes() {
    const LEN: usize = 9 << 20;
    let mut heap = vec![5; 3 * LEN];
    heap[2 * LEN - 1] = 6;
    let descriptors = [0, 1, 2].map(|index| [LEN as i32, index * LEN as i32]);
    let file = [primary(), table("PB", &descriptors, &heap, &[])].concat();
    let read = reader::table(&repack(&file, Preset::dedup()).unwrap().0, 1);
    assert!(read.offsets(0) == [0, LEN, 0] && read.heap == heap[..2 * LEN]);
    assert_eq!(fitsheap::compare(&input(&file)).unwrap().layouts[3].shared_bytes, LEN as u64);
}
