//! All the files of a report.

mod chart;
mod document;
mod figures;
mod html;
mod latex;
mod laws;
mod markup;
mod prose;
mod shells;
mod tables;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::job::store::Run;
use crate::job::store::results::to_json;
use crate::output::analysis::Analysis;
use crate::output::picture::png;
use crate::support::parallel;
use crate::support::text::duration::describe;
use document::{Figure, Part};

const TITLE: &str = "The n-sided cell of the planar Poisson-Voronoi diagram";
const PNG_WIDTH: u32 = 1800;

fn facts(run: &Run, folder: &Path) -> Vec<(&'static str, String)> {
    let mut samplers: Vec<&str> = run.begun().map(|row| row.id.sampler.name()).collect();
    samplers.sort_unstable();
    samplers.dedup();
    let source = &run.provenance;
    let mut facts = vec![
        ("Folder", folder.display().to_string()),
        ("Samplers", samplers.join(", ")),
        ("Seeds", run.seeds().iter().map(u64::to_string).collect::<Vec<String>>().join(", ")),
        ("Groups", run.groups.to_string()),
        ("Core time", describe(run.core_seconds())),
        ("Program", format!("pvmc-mpi {}, commit {}", source.version, source.commit)),
        ("SLURM jobs", source.slurm_job_ids.join(", ")),
    ];
    if source.ranks > 0 {
        let launch = format!(
            "{} rank(s) of {} thread(s); SIMD: {}; MPI: {}",
            source.ranks, source.threads, source.simd_level, source.mpi_library
        );
        facts.push(("Last launch", launch));
    }
    facts.retain(|fact| !fact.1.is_empty());
    facts
}

/// Each file's path within the folder, and its contents.
pub fn files(run: &Run, folder: &Path) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    let summaries = run.summaries();
    if summaries.is_empty() {
        return Err(Error::input(format!(
            "{} has no attempts yet; wait for its next checkpoint",
            folder.display()
        )));
    }
    let analysis = Analysis::of(run, &summaries);
    let parts = prose::parts(&summaries, &analysis)?;
    let mut files = vec![
        ("report.html".into(), html::page(TITLE, &facts(run, folder), &parts).into_bytes()),
        ("analysis.json".into(), to_json(&serde_json::json!(analysis))),
        ("tables.tex".into(), latex::document(&parts).into_bytes()),
    ];
    let figures: Vec<&Figure> = parts
        .iter()
        .filter_map(|part| if let Part::Figure(figure) = part { Some(figure) } else { None })
        .collect();
    // A few threads are enough, and each needs the memory of a picture.
    let threads = parallel::allowed_cores().min(4);
    let pictures =
        parallel::map(figures.len(), threads, |index| png::from_svg(&figures[index].svg, PNG_WIDTH));
    for (figure, picture) in figures.into_iter().zip(pictures) {
        let stem = Path::new("figures").join(figure.name);
        files.push((stem.with_extension("png"), picture?));
        files.push((stem.with_extension("svg"), figure.svg.clone().into_bytes()));
    }
    Ok(files)
}
