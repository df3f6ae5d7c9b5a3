//! The command on an Arrow file, as a whole process, against CFITSIO writing from memory.

use std::fs::File;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float32Array, Int64Array, ListArray, RecordBatch};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field};

use crate::data::Data;
use crate::writers::{timed, timed_with_sync};
use crate::{cfitsio, race, writer};

/// What pyarrow's `write_feather` cuts a table into.
const BATCH_ROWS: usize = 65_536;

fn write_arrow(data: &Data, path: &Path) {
    let arrays = &data.arrays[0];
    let flux = ListArray::new(
        Arc::new(Field::new_list_field(DataType::Float32, true)),
        OffsetBuffer::new(arrays.offsets.iter().map(|&offset| offset as i32).collect()),
        Arc::new(Float32Array::from(arrays.values.clone())),
        None,
    );
    let columns: [(&str, ArrayRef); 2] =
        [("ID", Arc::new(Int64Array::from(data.ids.clone()))), ("FLUX", Arc::new(flux))];
    let table = RecordBatch::try_from_iter(columns).unwrap();
    let file = File::create(path).unwrap();
    let mut out = arrow_ipc::writer::FileWriter::try_new(file, &table.schema()).unwrap();
    for first in (0..data.rows()).step_by(BATCH_ROWS) {
        out.write(&table.slice(first, BATCH_ROWS.min(data.rows() - first))).unwrap();
    }
    out.finish().unwrap();
}

pub fn race(data: &Data, path: &Path) {
    let source = &path.with_extension("arrow");
    write_arrow(data, source);
    let command = |verb: &'static str, flags: &'static [&str]| {
        move |_: &Data, path: &Path| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_fitsheap"));
            command.arg(verb).arg(source).args(flags).arg(path);
            timed(|| assert!(command.output().unwrap().status.success()))
        }
    };
    let contenders = vec![
        writer("CFITSIO", data, path, |d, p| timed_with_sync(p, || cfitsio::write(d, p))),
        writer("import", data, path, command("import", &["-o"])),
        writer("convert", data, path, command("convert", &[])),
    ];
    race::report("import medium", source.metadata().unwrap().len() as usize, contenders);
    std::fs::remove_file(source).unwrap();
}
