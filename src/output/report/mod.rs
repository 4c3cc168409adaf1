//! All the files of a report.

mod axis;
mod cells;
mod chart;
mod document;
mod figures;
mod html;
mod latex;
mod laws;
mod markup;
pub mod paper;
mod prose;
mod quantities;
mod row_tables;
mod shells;
mod tables;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::job::store::Run;
use crate::job::store::findings::Findings;
use crate::job::store::folder::is_in_use;
use crate::job::store::results::to_json;
use crate::output::analysis::{Analysis, deviation};
use crate::output::ledger::LedgerText;
use crate::output::picture::png;
use crate::support::cores::allowed_cores;
use crate::support::parallel;
use crate::support::text::counted;
use crate::support::text::duration::describe;
use document::{Figure, Part};

/// The name of the report's page.
pub const PAGE_FILE: &str = "report.html";
/// The name of the file that holds the analysis for programs to read.
pub const ANALYSIS_FILE: &str = "analysis.json";

const TITLE: &str = "The n-sided cell of the planar Poisson-Voronoi diagram";
const PNG_WIDTH: u32 = 1800;
/// A few threads are enough to render the figures, and each needs the memory of a picture.
const MOST_THREADS: usize = 4;

/// One file of a report, not yet written.
pub struct ReportFile {
    /// The path within the report's folder.
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl ReportFile {
    fn new(path: impl Into<PathBuf>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { path: path.into(), bytes: bytes.into() }
    }
}

/// How the run was made, for the end of the page. What is unknown is left out.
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
            "{} of {}; SIMD: {}; MPI: {}",
            counted(source.ranks, "rank"),
            counted(source.threads, "thread"),
            source.simd_level,
            source.mpi_library
        );
        facts.push(("Last launch", launch));
    }
    facts.retain(|(_, value)| !value.is_empty());
    facts
}

/// Each figure among `parts`, as PNG and as SVG.
fn figure_files(parts: &[Part]) -> Result<Vec<ReportFile>> {
    let figures: Vec<&Figure> = parts.iter().filter_map(Part::as_figure).collect();
    let threads = (allowed_cores() as usize).min(MOST_THREADS);
    let pictures =
        parallel::map(figures.len(), threads, |index| png::from_svg(&figures[index].svg, PNG_WIDTH));
    let mut files = Vec::new();
    for (figure, picture) in figures.into_iter().zip(pictures) {
        let stem = Path::new("figures").join(&figure.name);
        files.push(ReportFile::new(stem.with_extension("png"), picture?));
        files.push(ReportFile::new(stem.with_extension("svg"), figure.svg.clone()));
    }
    Ok(files)
}

/// All the files of the report on a run, which was loaded from `folder`.
pub fn files(run: &Run, folder: &Path) -> Result<Vec<ReportFile>> {
    let summaries = run.summaries();
    if summaries.is_empty() {
        return Err(Error::input(format!(
            "{} has no attempts yet; wait for its next checkpoint",
            folder.display()
        )));
    }
    let analysis = Analysis::of(run, &summaries);
    let alarms = run.alarms_due(&summaries, deviation::judge);
    let parts = prose::parts(&summaries, &analysis, &alarms, &Findings::of(run))?;
    let has_open_launch = run.launches.last().is_some_and(|launch| launch.ended.is_none());
    // Asking can take seconds, and matters only for a launch that has not ended.
    let ledger = LedgerText::of(run, has_open_launch && is_in_use(folder));
    let mut files = vec![
        ReportFile::new(PAGE_FILE, html::page(TITLE, &facts(run, folder), &ledger, &parts)),
        ReportFile::new(ANALYSIS_FILE, to_json(&serde_json::json!(analysis))),
        ReportFile::new("tables.tex", latex::document(&parts)),
    ];
    files.extend(figure_files(&parts)?);
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::store::alarm::Alarm;
    use crate::job::store::examples::{launch, old_run};
    use crate::job::store::ledger::Launch;

    #[test]
    fn stored_alarms_come_first_and_stored_text_stays_text() {
        let hostile = "<b>$\u{1}é\\input";
        let mut run = old_run();
        run.alarms.push(Alarm { row: Some(run.rows[0].id), text: format!("p_n is off {hostile}") });
        let suspect_hosts = Some(vec!["<i>$a_{b}$".into()]);
        run.launches.push(Launch { slurm_job_id: Some("<u>".into()), suspect_hosts, ..launch() });
        let files = files(&run, Path::new("out")).unwrap();
        let text_of = |name: &str| {
            let file = files.iter().find(|file| file.path == Path::new(name)).unwrap();
            String::from_utf8_lossy(&file.bytes)
        };
        let page = text_of(PAGE_FILE);
        let (before_results, _) = page.split_once("<h2").unwrap();
        assert!(before_results.contains("is off &lt;b&gt;  é input."), "{before_results}");
        let (_, launches) = page.split_once("<h2 id=\"launches\">").unwrap();
        for words in ["<td>&lt;u&gt;</td>", "<dd>&lt;i&gt;$a_{b}$</dd>", "75% went into sampling"] {
            assert!(launches.contains(words), "no {words} in {launches}");
        }
        let latex = text_of("tables.tex");
        assert!(latex.contains("Alarm: $p_{n}$ is off"), "{latex}");
        assert!(!latex.contains("\\input"), "{latex}");
    }
}
