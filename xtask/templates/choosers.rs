//! A program whose dependencies have chosen different strategies.

fn main() {
    for reverse in [with_tagged::reverse, with_epoch::reverse] {
        assert_eq!(reverse([1, 2, 3]), [Some(3), Some(2), Some(1)]);
    }
}
