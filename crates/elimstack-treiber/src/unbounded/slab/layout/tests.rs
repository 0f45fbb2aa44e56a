//! Wherever the allocator puts a slab, its nodes fit in it and lead to its header.

use std::vec::Vec;

use super::*;

#[repr(align(64))]
struct Line(#[expect(dead_code, reason = "only its size matters")] [u8; 64]);
#[repr(align(2048))]
struct HalfPage;
#[repr(align(4096))]
struct Page(#[expect(dead_code, reason = "only its size matters")] [u8; 4096]);

/// The slabs here are only addresses, and nothing touches them.
fn check_at<T>(layout: &'static SlabLayout, start: usize) {
    let slab = layout.slab_at(NonNull::new(ptr::without_provenance_mut(start)).unwrap());
    let (header, end) = (slab.header.addr(), start + layout.allocation.size());
    let mut parts = Vec::from([(header, size_of::<Header>())]);
    slab.for_each_node(|node| {
        let link = node.link();
        assert_eq!((layout.header_of(link), layout.header_of(link.shared())), (header, header));
        assert_eq!(link.address() % align_of::<Entry<T>>(), 0);
        assert!(slab.has(link) && slab.has(link.shared()) && slab.extent().contains(link));
        assert!(!slab.extent().contains(link.shared()));
        assert!(!slab.has(Link(link.0 ^ AFTER_HEADER)));
        assert!(layout.node_size == 8 || !slab.has(Link(link.0 + 8)));
        parts.push((link.address(), size_of::<Entry<T>>()));
    });
    assert_eq!(parts.len(), layout.len + 1);
    parts.sort_unstable();
    parts.push((end, 0));
    assert!(parts[0].0 >= start && parts.windows(2).all(|it| it[0].0 + it[0].1 <= it[1].0));
    for outside in [0, start - 8, end, header] {
        assert!(!slab.has(Link(outside)) && !slab.has(Link(outside | AFTER_HEADER)));
    }
}

fn check<T>() {
    let NodeLayout { full, small } = const { &NodeLayout::of::<T>() };
    for (layout, most) in [(full, FULL_SIZE), (small, SMALL_SIZE)] {
        assert!(layout.len <= 1 || layout.allocation.size() <= most);
        let (size, align) = (layout.allocation.size(), layout.allocation.align());
        let offsets =
            (0..layout.len * layout.node_size).step_by(if cfg!(miri) { 4088 } else { 56 });
        let at_both_ends = |offset| [(1 << 16) + offset, usize::MAX - size - offset];
        for start in offsets.flat_map(at_both_ends).map(|start| start & !(align - 1)) {
            check_at::<T>(layout, start);
        }
    }
    // The memory contract allows twice the nodes, for slabs and descriptors together.
    assert!(full.allocation.size() <= full.len * full.node_size * 3 / 2);
}

#[test]
fn every_node_leads_to_its_header() {
    check::<()>();
    check::<u64>();
    check::<[u64; 2]>();
    check::<u128>();
    check::<[u8; 56]>();
    check::<[u8; 990]>();
    check::<[u8; 4072]>();
    check::<[u8; 4096]>();
    check::<[u8; 20 << 10]>();
    check::<Line>();
    check::<Page>();
    check::<[Page; 0]>();
    check::<[HalfPage; 0]>();
    check::<u32>();
}
