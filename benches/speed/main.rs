//! The figures in `docs/reference/performance.md`. Run it with nothing else running:
//!
//!     cargo bench --bench speed -- [PART...]
//!
//! It drives the built program, so every figure includes what a user pays for.

mod baseline;
mod cluster;
mod exact;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/product/plain.rs"]
mod plain;
mod samplers;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/product/support.rs"]
mod support;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() {
    let parts: [(&str, fn()); 13] = [
        ("kernel", samplers::kernel),
        ("merit", samplers::merit),
        ("precise", samplers::precise),
        ("shells", samplers::shells),
        ("laws", samplers::laws),
        ("exact", exact::quoting),
        ("solver", exact::solver),
        ("scaling", cluster::scaling),
        ("uneven", cluster::uneven),
        ("rounds", cluster::rounds),
        ("memory", cluster::memory),
        ("forecast", cluster::forecast),
        ("baseline", baseline::compare),
    ];
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, part) in parts {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n== {name}");
            part();
        }
    }
}
