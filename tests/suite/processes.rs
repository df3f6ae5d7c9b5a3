//! Writers beside other threads and processes.

use std::fs::{self, File};

use fitsheap::{Column, FitsWriter, Schema, TableWriter};
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::{ForkResult, fork};

use crate::{assert_error, builder, reader};

#[test]
#[allow(unsafe_code)]
fn a_forked_child_can_neither_use_nor_spoil_its_parents_writer() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.fits");
    let mut table =
        TableWriter::create(&path, Schema::new([Column::variable::<u8>("V")]).unwrap()).unwrap();
    // Enough to start the writing thread, which a child does not inherit.
    (0..2000).for_each(|_| table.push_row(([1_u8; 1000],)).unwrap());
    // SAFETY: the child only allocates, which the C library keeps safe, and leaves by `_exit`.
    match unsafe { fork() }.unwrap() {
        ForkResult::Child => {
            // SAFETY: the call has no preconditions. It ends a child that hangs.
            unsafe { nix::libc::alarm(20) };
            let is_refused = (0..2000).any(|_| table.push_row(([2_u8; 1000],)).is_err())
                & table.finish().is_err();
            // SAFETY: as above.
            unsafe { nix::libc::_exit(i32::from(!is_refused)) }
        }
        ForkResult::Parent { child } => {
            assert_eq!(waitpid(child, None), Ok(WaitStatus::Exited(child, 0)))
        }
    }
    table.finish().unwrap();
    assert!(reader::table(&fs::read(path).unwrap(), 1).heap == [1; 2_000_000]);
}

#[test]
fn appending_gives_up_on_a_lock_that_stays() {
    let folder = tempfile::tempdir().unwrap();
    let (path, table) = (folder.path().join("out.fits"), builder([Column::scalar::<u8>("B")]));
    table.write_to_path(&path).unwrap();
    let holder = File::open(&path).unwrap();
    holder.lock().unwrap();
    let mut file = FitsWriter::append(&path).unwrap();
    file.write_table(&table).unwrap();
    assert_error(file.finish(), &["locked"]);
    assert_eq!(reader::hdus(&fs::read(path).unwrap()).len(), 2);
}

#[cfg(feature = "convert")]
#[test]
fn two_threads_convert_one_parquet_input() {
    use arrow_array::{ArrayRef, Int64Array, RecordBatch};
    use fitsheap::{ConvertOptions, Destination};

    let ids: ArrayRef = std::sync::Arc::new(Int64Array::from_iter_values(0..20_000));
    let batch = RecordBatch::try_from_iter([("id", ids)]).unwrap();
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    for start in (0..20_000).step_by(20) {
        writer.write(&batch.slice(start, 20)).and_then(|()| writer.flush()).unwrap();
    }
    let input = crate::input(&writer.into_inner().unwrap());
    let convert = || {
        let mut fits = Vec::new();
        fitsheap::convert(&input, Destination::Sink(&mut fits), &ConvertOptions::new()).unwrap();
        assert!(
            reader::table(&fits, 1).bytes(0).into_iter().eq((0..20_000_i64).map(i64::to_be_bytes))
        );
    };
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(convert))));
}

#[cfg(feature = "arrow")]
const _: () = {
    const fn assert_sync<T: Send + Sync>() {}
    assert_sync::<fitsheap::arrow::ArrowWriter<fitsheap::Packed, File>>();
};
