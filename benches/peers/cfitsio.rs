//! CFITSIO at its fastest: rows declared, and columns written and read a buffer-load of rows at a time.

// Calling C is the only way to time it.
#![allow(unsafe_code)]
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

use std::ffi::{CString, c_char, c_int, c_long, c_void};
use std::path::Path;
use std::ptr::{null, null_mut};

use crate::data::{Arrays, Data, NAME_WIDTH};

const BINARY_TBL: c_int = 2;
const TBYTE: c_int = 11;
const TFLOAT: c_int = 42;
const TLONGLONG: c_int = 81;
const TDOUBLE: c_int = 82;

type Texts = *const *const c_char;

#[link(name = "cfitsio")]
unsafe extern "C" {
    fn ffdkinit(file: *mut *mut c_void, name: *const c_char, status: *mut c_int) -> c_int;
    fn ffcrtb(
        file: *mut c_void,
        kind: c_int,
        rows: i64,
        fields: c_int,
        names: Texts,
        forms: Texts,
        units: Texts,
        extname: *const c_char,
        status: *mut c_int,
    ) -> c_int;
    fn ffgrsz(file: *mut c_void, rows: *mut c_long, status: *mut c_int) -> c_int;
    fn ffpcl(
        file: *mut c_void,
        kind: c_int,
        column: c_int,
        row: i64,
        element: i64,
        count: i64,
        values: *const c_void,
        status: *mut c_int,
    ) -> c_int;
    fn ffdkopn(
        file: *mut *mut c_void,
        name: *const c_char,
        mode: c_int,
        status: *mut c_int,
    ) -> c_int;
    fn ffmahd(file: *mut c_void, hdu: c_int, kind: *mut c_int, status: *mut c_int) -> c_int;
    fn ffgdess(
        file: *mut c_void,
        column: c_int,
        row: i64,
        rows: i64,
        counts: *mut c_long,
        offsets: *mut c_long,
        status: *mut c_int,
    ) -> c_int;
    fn ffgcv(
        file: *mut c_void,
        kind: c_int,
        column: c_int,
        row: i64,
        element: i64,
        count: i64,
        null: *const c_void,
        values: *mut c_void,
        any_null: *mut c_int,
        status: *mut c_int,
    ) -> c_int;
    fn ffclos(file: *mut c_void, status: *mut c_int) -> c_int;
}

pub fn write(data: &Data, path: &Path) {
    let container = data.container();
    let container_width = container.len() / data.rows();
    let mut forms = vec!["K".to_owned()];
    forms.extend(data.arrays.iter().map(|_| "PE".to_owned()));
    forms.extend(data.ordinary_bands().iter().map(|_| "E".to_owned()));
    forms.extend(data.doubles.iter().map(|_| "D".to_owned()));
    forms.extend(data.names.iter().map(|_| format!("{NAME_WIDTH}A")));
    forms.extend((container_width > 0).then(|| format!("{container_width}B")));
    let c_text = |text: &str| CString::new(text).unwrap();
    let names: Vec<CString> = (0..forms.len()).map(|index| c_text(&format!("C{index}"))).collect();
    let forms: Vec<CString> = forms.iter().map(|form| c_text(form)).collect();
    let pointers = |texts: &[CString]| texts.iter().map(|text| text.as_ptr()).collect::<Vec<_>>();
    let (name_list, form_list) = (pointers(&names), pointers(&forms));
    let (mut file, mut status, mut load) = (null_mut(), 0, 0);
    // SAFETY: every pointer is to live data of the stated type and length, which CFITSIO only
    // reads; and once `status` is set, its calls do nothing.
    unsafe {
        ffdkinit(&mut file, c_text(path.to_str().unwrap()).as_ptr(), &mut status);
        assert_eq!(status, 0, "CFITSIO cannot create the file");
        let (rows, fields) = (data.rows() as i64, forms.len() as c_int);
        ffcrtb(
            file,
            BINARY_TBL,
            rows,
            fields,
            name_list.as_ptr(),
            form_list.as_ptr(),
            null(),
            null(),
            &mut status,
        );
        ffgrsz(file, &mut load, &mut status);
        let mut put =
            |kind: c_int, column: usize, row: usize, count: usize, values: *const c_void| {
                ffpcl(
                    file,
                    kind,
                    column as c_int,
                    row as i64 + 1,
                    1,
                    count as i64,
                    values,
                    &mut status,
                );
            };
        // Half of its buffers are left to the heap.
        let load = if data.bands.is_empty() && !data.arrays.is_empty() { load / 2 } else { load }
            .max(1) as usize;
        for first in (0..data.rows()).step_by(load) {
            let count = load.min(data.rows() - first);
            put(TLONGLONG, 1, first, count, data.ids[first..].as_ptr().cast());
            for row in first..first + count {
                for (arrays, column) in data.arrays.iter().zip(2..) {
                    put(TFLOAT, column, row, arrays.of(row).len(), arrays.of(row).as_ptr().cast());
                }
            }
            let mut columns = 2 + data.arrays.len()..;
            for (band, column) in data.ordinary_bands().iter().zip(&mut columns) {
                put(TFLOAT, column, first, count, band[first..].as_ptr().cast());
            }
            for (doubles, column) in data.doubles.iter().zip(&mut columns) {
                put(TDOUBLE, column, first, count, doubles[first..].as_ptr().cast());
            }
            for (names, column) in data.names.iter().zip(&mut columns) {
                put(
                    TBYTE,
                    column,
                    first,
                    count * NAME_WIDTH,
                    names[first * NAME_WIDTH..].as_ptr().cast(),
                );
            }
            if container_width > 0 {
                put(
                    TBYTE,
                    999,
                    first,
                    count * container_width,
                    container[first * container_width..].as_ptr().cast(),
                );
            }
        }
        ffclos(file, &mut status);
    }
    assert_eq!(status, 0, "CFITSIO failed");
}

/// The columns as CFITSIO sees them, with the container's bytes apart.
pub struct Found {
    ids: Vec<i64>,
    arrays: Vec<Arrays>,
    bands: Vec<Vec<f32>>,
    doubles: Vec<Vec<f64>>,
    /// The names, or the container.
    bytes: Vec<u8>,
}

impl Found {
    pub fn assert_equals(&self, data: &Data) {
        assert!(self.ids == data.ids && self.arrays == data.arrays);
        assert!(self.bands == data.ordinary_bands() && self.doubles == data.doubles);
        assert!(
            self.bytes == data.names.clone().map_or_else(|| data.container(), String::into_bytes)
        );
    }
}

/// It is told the sizes of all columns by `like`.
pub fn read(like: &Data, path: &Path) -> Found {
    let rows = like.rows();
    let width =
        4 * (like.bands.len() - like.ordinary_bands().len()) + like.names.iter().len() * NAME_WIDTH;
    let room =
        |arrays: &Arrays| Arrays { values: vec![0.0; arrays.values.len()], offsets: vec![0] };
    let mut found = Found {
        ids: vec![0; rows],
        arrays: like.arrays.iter().map(room).collect(),
        bands: like.ordinary_bands().iter().map(|_| vec![0.0; rows]).collect(),
        doubles: like.doubles.iter().map(|_| vec![0.0; rows]).collect(),
        bytes: vec![0; rows * width],
    };
    let (mut file, mut status, mut load) = (null_mut(), 0, 0);
    let (name, status) = (CString::new(path.to_str().unwrap()).unwrap(), &raw mut status);
    // SAFETY: each call is given the start of a slice of its type that has `count` elements.
    unsafe {
        ffdkopn(&mut file, name.as_ptr(), 0, status);
        assert_eq!(*status, 0, "CFITSIO cannot open the file");
        ffmahd(file, 2, null_mut(), status);
        ffgrsz(file, &mut load, status);
        let get = |kind, column, row: usize, count: usize, values: *mut c_void| {
            ffgcv(
                file,
                kind,
                column,
                row as i64 + 1,
                1,
                count as i64,
                null(),
                values,
                &mut 0,
                status,
            );
        };
        let load = if like.bands.is_empty() && !like.arrays.is_empty() { load / 2 } else { load }
            .max(1) as usize;
        let mut counts = vec![0; load];
        for first in (0..rows).step_by(load) {
            let (count, mut columns) = (load.min(rows - first), 2..);
            get(TLONGLONG, 1, first, count, found.ids[first..].as_mut_ptr().cast());
            for (Arrays { values, offsets }, column) in found.arrays.iter_mut().zip(&mut columns) {
                ffgdess(
                    file,
                    column,
                    first as i64 + 1,
                    count as i64,
                    counts.as_mut_ptr(),
                    null_mut(),
                    status,
                );
                for (row, &len) in (first..).zip(&counts[..count]) {
                    let cell = &mut values[offsets[row]..][..len as usize];
                    get(TFLOAT, column, row, cell.len(), cell.as_mut_ptr().cast());
                    offsets.push(offsets[row] + cell.len());
                }
            }
            for (band, column) in found.bands.iter_mut().zip(&mut columns) {
                get(TFLOAT, column, first, count, band[first..].as_mut_ptr().cast());
            }
            for (doubles, column) in found.doubles.iter_mut().zip(&mut columns) {
                get(TDOUBLE, column, first, count, doubles[first..].as_mut_ptr().cast());
            }
            if width > 0 {
                get(
                    TBYTE,
                    columns.start,
                    first,
                    count * width,
                    found.bytes[first * width..].as_mut_ptr().cast(),
                );
            }
        }
        ffclos(file, status);
        assert_eq!(*status, 0, "CFITSIO failed");
    }
    found
}
