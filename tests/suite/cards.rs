//! A caller's header cards.

use fitsheap::num_complex::Complex;
use fitsheap::{Card, Column, FileOptions, Value};

use crate::{assert_error, builder, bytes_of, read_back, reader};

#[test]
fn each_kind_of_card_is_laid_out_as_the_standard_says() {
    let cases = [
        (Card::new("FLAG", true), "FLAG    =                    T"),
        (Card::new("BIG", u64::MAX), "BIG     = 18446744073709551615"),
        (Card::new("WHOLE", 3.0), "WHOLE   =                  3.0"),
        (Card::new("TINY", 1e-300), "TINY    =             1.0E-300"),
        (Card::new("SINGLE", 0.1_f32), "SINGLE  =                  0.1"),
        (Card::new("LONGEST", -2.2250738585072014e-308), "LONGEST = -2.2250738585072014E-308"),
        (Card::new("PAIR", Complex::new(1, -2)), "PAIR    =              (1, -2)"),
        (Card::new("COMPLEX", Complex::new(1.5, 2e20)), "COMPLEX =        (1.5, 2.0E20)"),
        (Card::new("QUOTE", "O'Hara"), "QUOTE   = 'O''Hara '"),
        (Card::new("EMPTY", ""), "EMPTY   = ''"),
        (Card::new("UNSET", Value::Undefined), "UNSET   ="),
        (
            Card::new("A-B_1", 5).unwrap().with_comment("[s] why"),
            "A-B_1   =                    5 / [s] why",
        ),
        (Card::hierarch("ESO DET ID", "x"), "HIERARCH ESO DET ID = 'x       '"),
        (Card::comment("= not a value"), "COMMENT = not a value"),
        (Card::history(""), "HISTORY"),
    ];
    let mut table = builder([]);
    cases.iter().for_each(|(card, _)| table.add_card(card.as_ref().unwrap().clone()).unwrap());
    let cards = read_back(&table).hdu.cards;
    assert_eq!(
        Vec::from_iter(cards[8..].iter().map(|card| card.trim_end())),
        cases.map(|case| case.1)
    );
}

#[test]
fn any_printable_text_reads_back_in_another_reader() {
    let mut rng = fastrand::Rng::with_seed(80);
    for len in 1..240 {
        let text: String =
            (0..len).map(|_| char::from(*rng.choice(b"''&& /=aEND").unwrap())).collect();
        let mut table = builder([]);
        let card =
            Card::new("NOTE", &text).unwrap().with_comment(&"c".repeat(rng.usize(..60))).unwrap();
        table.add_card(card).unwrap();
        table.add_card(Card::hierarch("A LONG KEYWORD", &text).unwrap()).unwrap();
        let bytes = bytes_of(&table);
        let peer = fits_well::FitsReader::from_bytes(&bytes).unwrap();
        assert_eq!(
            peer.hdus()[1].header.get_text("NOTE").unwrap().map(str::trim_end),
            Some(text.trim_end())
        );
        assert_eq!(reader::table(&bytes, 1).hdu.text("A LONG KEYWORD").trim_end(), text.trim_end());
    }
}

#[test]
fn long_commentary_wraps_in_the_primary_header() {
    let mut bytes = Vec::new();
    let options = FileOptions::new().primary_card(Card::history(&"x".repeat(100)).unwrap());
    options.create_in(&mut bytes).unwrap().finish().unwrap();
    let cards = &reader::hdus(&bytes)[0].cards;
    assert_eq!(
        [cards[4].trim_end(), cards[5].trim_end()],
        [72, 28].map(|len| format!("HISTORY {}", "x".repeat(len)))
    );
}

#[test]
fn a_card_cannot_override_the_structure_or_leave_its_record() {
    for keyword in [
        "NAXIS2", "PCOUNT", "THEAP", "END", "TFORM1", "TZERO12", "TFORMAAA", "XT_NCOL", "CHECKSUM",
        "CONTINUE",
    ] {
        assert_error(Card::new(keyword, 1), &[keyword, "the writer sets"]);
        assert_error(Card::hierarch(&keyword.to_lowercase(), 1), &["the writer sets"]);
    }
    assert_error(Card::hierarch("XT TFORM999", "J"), &["the writer sets"]);
    for keyword in ["", "lower", "NINECHARS", "A B", "A=", "É"] {
        assert_error(Card::new(keyword, 1), &["1 to 8"]);
    }
    assert_error(Card::hierarch("A = 1 / B", 1), &["without '='"]);
    assert_error(Card::hierarch(&"K".repeat(70), 1), &["80 bytes"]);
    assert_error(Card::new("COMMENT", "text"), &["Card::comment"]);
    assert_error(Card::new("NOTE", "a\nEND"), &["NOTE", "printable ASCII"]);
    assert_error(Card::comment("é"), &["printable ASCII"]);
    assert_error(Card::new("GAIN", f64::NAN), &["NaN"]);
    assert_error(Card::new("GAIN", 1).unwrap().with_comment(&"c".repeat(70)), &["80 bytes"]);
    assert_error(Card::new("NOTE", "a").unwrap().with_comment(&"c".repeat(70)), &["80 bytes"]);
    assert_error(Card::new("EXTNAME", "n".repeat(69)), &["may not be continued"]);
    assert_error(Card::new("EXTNAME", 5), &["text"]);
    assert_error(Card::new("EXTVER", 1.5), &["an integer"]);
}

#[test]
fn a_keyword_comes_once() {
    let mut table = builder([Column::scalar::<u8>("A").keyword("TUCD", "meta.id")]);
    table.add_card(Card::new("OBJECT", "M31").unwrap()).unwrap();
    assert_error(table.add_card(Card::hierarch("object", "M32").unwrap()), &["already has"]);
    assert_error(table.add_card(Card::new("TUCD1", "pos").unwrap()), &["TUCD1", "already has"]);
    assert_eq!(read_back(&table).hdu.text("OBJECT"), "M31");
}
