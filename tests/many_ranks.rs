//! 64 ranks starve any test beside them that has a deadline. Cargo runs each test file alone, so this has its own.

#[expect(dead_code, reason = "the other tests use the rest")]
#[path = "product/support.rs"]
mod support;

use support::*;

#[test]
fn ranks_change_no_byte() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(MIXED_PLAN);
    let mut laws = std::collections::HashSet::new();
    let size = |ranks: u32| {
        site.mpirun(ranks, &format!("plan.toml --output {ranks} --threads {}", 1 + ranks % 3 / 2))
            .end()
            .exits(0);
        assert_eq!(site.csv(&ranks.to_string()), *UNINTERRUPTED, "{ranks} ranks");
        laws.insert(
            site.run(&format!("law area 0.1 5 --sides 6 --format csv --from {ranks}")).exits(0).stdout,
        );
        assert_eq!(site.json(&format!("{ranks}/results.json"))["provenance"]["ranks"], ranks);
        site.bytes(&format!("{ranks}/checkpoint.bin")).len()
    };
    let sizes = [1, 2, 3, 7, 64].map(size);
    site.run("plan.toml --output small --scale 0.001").exits(0);
    assert_eq!(sizes, [site.bytes("small/checkpoint.bin").len(); 5]);
    assert_eq!(laws.len(), 1);
}
