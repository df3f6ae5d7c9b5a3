//! The trade-off report and the heap map.

use fitsheap::{Candidate, Card, Column, Dedup, Packed, Scattered, TableBuilder};

use crate::{builder, builder_with, bytes_of, input};

/// Three rows of 16 bytes. The text is 3 bytes each time; the doubles are 1, 1 again, and 3.
fn sample() -> TableBuilder {
    let mut table = builder([Column::variable_text("T"), Column::variable::<f64>("D")]);
    table.push_row(("one", [1.0])).unwrap();
    table.push_row(("two", [1.0])).unwrap();
    table.push_row(("six", [2.0, 3.0, 4.0])).unwrap();
    table
}

#[test]
fn the_figures_are_those_worked_out_on_paper() {
    let comparison = sample().compare(Candidate::built_in()).unwrap();
    let figures = comparison.layouts.iter().map(|cost| {
        (
            cost.name.as_str(),
            [
                cost.heap_bytes,
                cost.padding_bytes,
                cost.shared_bytes,
                cost.aligned_arrays,
                cost.row_jumps,
                cost.column_jumps,
            ],
        )
    });
    let expected = [
        ("packed", [49, 0, 0, 3, 0, 4]),
        ("aligned", [64, 15, 0, 6, 0, 4]),
        ("dedup", [41, 0, 8, 3, 2, 3]),
        ("compact", [41, 0, 8, 6, 5, 1]),
        ("aligned by column", [56, 7, 0, 6, 5, 0]),
        ("compact by column", [41, 0, 8, 6, 5, 1]),
    ];
    assert_eq!(Vec::from_iter(figures), expected);
    assert_eq!(comparison.layouts[0].aligned_share(), 0.5);
    let columns =
        comparison.columns.iter().map(|cost| [cost.emax, cost.variable_bytes, cost.fixed_bytes]);
    assert_eq!(Vec::from_iter(columns), [[3, 33, 9], [3, 64, 72]]);
    assert!(comparison.to_string().contains("50.0%"));
}

#[test]
fn a_file_is_compared_as_its_table_would_be() {
    let from_file = fitsheap::compare(&input(&bytes_of(&sample()))).unwrap();
    assert_eq!(from_file.layouts[1..], sample().compare(Candidate::built_in()).unwrap().layouts);
    assert_eq!(
        (from_file.layouts[0].heap_bytes, from_file.recommended_layout.as_deref()),
        (49, Some("aligned"))
    );
}

#[test]
fn the_recommendation_follows_the_gain() {
    let advice = |cell: fn(i32) -> i32| {
        let mut table = builder([Column::variable::<i32>("V")]);
        (0..100).for_each(|row| table.push_row(([cell(row); 100],)).unwrap());
        fitsheap::compare(&input(&bytes_of(&table))).unwrap().recommended_layout
    };
    assert_eq!([advice(|row| row), advice(|_| 0)], [None, Some("dedup".to_owned())]);
    assert_eq!(
        fitsheap::compare(&input(&bytes_of(&builder([])))).unwrap().recommended_layout,
        None
    );
}

#[test]
fn inspect_counts_live_shared_dead_and_misaligned_bytes() {
    let mut table = builder_with(
        Dedup::new(Scattered::new(0).misaligned()),
        [Column::variable::<i16>("V").emax(9)],
    );
    [&[1_i16, 2][..], &[3], &[1, 2], &[]].iter().for_each(|cell| table.push_row((cell,)).unwrap());
    let found = fitsheap::inspect(&input(&bytes_of(&table))).unwrap();
    let table = &found.tables[0];
    assert_eq!(
        [
            table.live_bytes,
            table.shared_bytes,
            table.dead_bytes,
            table.misaligned_arrays,
            table.misaligned_bytes
        ],
        [6, 4, 1, 3, 10]
    );
    assert_eq!(
        (table.columns[0].declared_emax, table.columns[0].real_emax, found.breaches.len()),
        (Some(9), Some(2), 0)
    );
}

#[test]
fn names_stay_text_in_a_picture_and_on_a_terminal() {
    let mut table = builder_with(Packed, [Column::variable::<u8>("<b>&~")]);
    table.add_card(Card::new("EXTNAME", "</svg>~").unwrap()).unwrap();
    table.push_row((b"abc",)).unwrap();
    let bytes = Vec::from_iter(
        bytes_of(&table).into_iter().map(|byte| if byte == b'~' { 0x1b } else { byte }),
    );
    let map = fitsheap::heap_map(&input(&bytes)).unwrap();
    assert!(map.contains("&lt;b&gt;&amp;\\u{1b}") && map.matches("</svg>").count() == 1, "{map}");
    let printed = [
        fitsheap::inspect(&input(&bytes)).unwrap().to_string(),
        fitsheap::compare(&input(&bytes)).unwrap().to_string(),
    ];
    assert!(printed.iter().all(|text| text.contains("<b>&\\u{1b}") && !text.contains('\x1b')));
}
