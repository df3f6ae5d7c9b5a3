//! CFITSIO at its fastest: rows declared, and columns written a buffer-load of rows at a time.

// Calling C is the only way to time it.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_long, c_void};
use std::path::Path;
use std::ptr::{null, null_mut};

use crate::data::{Data, NAME_WIDTH};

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
