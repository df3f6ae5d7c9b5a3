//! Gives every contender the same start.

/// A virtual machine hands idle huge pages back to its host, and the first touch of one is then
/// several times slower. This uses and frees some, which the next allocations get.
pub fn memory(bytes: usize) {
    let mut map = memmap2::MmapMut::map_anon(bytes).unwrap();
    #[cfg(target_os = "linux")]
    map.advise(memmap2::Advice::HugePage).unwrap();
    map.chunks_mut(4096).for_each(|page| page[0] = 1);
    std::hint::black_box(map);
}
