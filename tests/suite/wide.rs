//! More than 999 columns.

use fitsheap::{Card, Column, Descriptor, Preset, Schema, TableBuilder, TableOptions, WideStyle};

use crate::model::Model;
use crate::{assert_error, builder, bytes_of, read_back, reader, repacked};

fn numbered(count: usize) -> TableBuilder {
    let mut table = builder((1..=count).map(|number| Column::scalar::<i32>(format!("C{number}"))));
    table.push_row(Vec::from_iter(1..=count as i32)).unwrap();
    table
}

fn styled(style: WideStyle) -> TableOptions {
    TableOptions::new().wide_style(style)
}

#[test]
fn the_conventions_example_comes_out() {
    let hdu = read_back(&numbered(1204)).hdu;
    let keywords = [
        "TFIELDS", "XT_ICOL", "XT_NCOL", "TTYPE998", "TTYPE999", "TFORM999", "TTYPEAAA",
        "TTYPEAAB", "TTYPEAHW", "TTYPEAHX",
    ];
    let values =
        ["999", "999", "1204", "C998", "XT_MORECOLS", "824B", "C999", "C1000", "C1203", "C1204"];
    assert_eq!(keywords.map(|keyword| hdu.text(keyword)), values);
    assert!(hdu.cards.iter().any(|card| card.trim_end() == "HIERARCH XT TFORM999 = 'J       '"));
}

#[test]
fn at_999_columns_the_convention_is_not_used() {
    let hdu = read_back(&numbered(999)).hdu;
    assert_eq!(hdu.text("TTYPE999"), "C999");
    assert!(
        hdu.cards.iter().all(|card| !card.contains("XT_")
            && !card.contains("HIERARCH")
            && !card.contains("AAA"))
    );
}

#[test]
fn past_18574_columns_only_hierarch_goes_on() {
    assert_eq!(read_back(&numbered(18_574)).hdu.text("TTYPEZZZ"), "C18574");
    let mut table = numbered(18_575);
    assert_error(table.write_to(Vec::new()), &["18575", "HIERARCH-only"]);
    table.set_options(styled(WideStyle::Hierarch));
    assert_eq!(read_back(&table).bytes(18_574), [18_575_i32.to_be_bytes()]);
}

#[test]
fn every_kind_of_column_can_be_extended_in_every_style() {
    let model = Model::random(&mut fastrand::Rng::with_seed(999), 3, 1200, 9);
    let mut table = TableBuilder::new(model.schema());
    (0..3).for_each(|row| table.push_row(model.row(row)).unwrap());
    for (style, has_base26, has_hierarch) in [
        (WideStyle::Both, true, true),
        (WideStyle::Base26, true, false),
        (WideStyle::Hierarch, false, true),
    ] {
        table.set_options(styled(style));
        let read = read_back(&table);
        assert!(read.cells() == model.expected());
        assert_eq!(
            (read.hdu.get("TFORMAAB").is_some(), read.hdu.get("XT TFORM1000").is_some()),
            (has_base26, has_hierarch)
        );
    }
}

fn with_last(last: Column) -> impl Iterator<Item = Column> {
    (1..1000).map(|number| Column::scalar::<u8>(format!("C{number}"))).chain([last])
}

#[test]
fn every_keyword_is_extended_and_repack_changes_the_style() {
    let comment = "A long description. ".repeat(8) + "End";
    let last = Column::variable::<i16>("V")
        .unit("s")
        .null(-1)
        .scaled(2.0, 1.0)
        .dims([1])
        .display("F6.1")
        .keyword("TCOMM", &comment);
    let mut table = builder(with_last(last));
    table.add_card(Card::new("TELESCOP", "VLT").unwrap()).unwrap();
    table
        .push_row_with(|row| (1..1000).try_for_each(|_| row.push(0_u8)).and(row.push([5.0])))
        .unwrap();
    let values = [
        ("TUNIT", "s"),
        ("TNULL", "-1"),
        ("TSCAL", "2.0"),
        ("TZERO", "1.0"),
        ("TDIM", "(1)"),
        ("TDISP", "F6.1"),
        ("TCOMM", &comment),
    ];
    for from in [WideStyle::Both, WideStyle::Base26, WideStyle::Hierarch] {
        table.set_options(styled(from));
        let source = bytes_of(&table);
        assert!(repacked(&source, Preset::packed(), &TableOptions::new()).unwrap().0 == source);
        for to in [WideStyle::Both, WideStyle::Base26, WideStyle::Hierarch] {
            let read = reader::table(
                &repacked(&source, Preset::packed(), &styled(to).descriptor(Descriptor::Q))
                    .unwrap()
                    .0,
                1,
            );
            assert_eq!((read.bytes(999), read.hdu.text("TELESCOP")), (vec![&[0, 2][..]], "VLT"));
            for (root, value) in values {
                assert_eq!(
                    read.hdu.get(&format!("{root}AAB")),
                    (to != WideStyle::Hierarch).then_some(value),
                    "{from:?} to {to:?}"
                );
                assert_eq!(
                    read.hdu.get(&format!("XT {root}1000")),
                    (to != WideStyle::Base26).then_some(value),
                    "{from:?} to {to:?}"
                );
            }
        }
    }
}

#[test]
fn keywords_that_only_clash_in_a_wide_table_are_refused() {
    assert_error(Schema::new(with_last(Column::scalar::<u8>("xt_morecols"))), &["another column"]);
    // THEAP is root TH at base-26 index EAP.
    let columns = (1..=999 + 4 * 676 + 15)
        .map(|number| Column::scalar::<u8>(format!("C{number}")).keyword("TH", 0));
    assert_error(Schema::new(columns), &["THEAP", "the writer sets"]);
    let mut table = builder(with_last(Column::scalar::<u8>("N".repeat(60))));
    assert_error(table.report(), &["XT TTYPE1000", "base-26"]);
    table.set_options(styled(WideStyle::Base26));
    assert_eq!(read_back(&table).hdu.text("TTYPEAAB").len(), 60);
}
