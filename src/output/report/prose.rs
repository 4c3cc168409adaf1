//! What the report says, and in which order.

use super::cells::{number, p_n, times_ten};
use super::document::{CaptionedTable, Figure, Part};
use super::figures::{self, Draft};
use super::{laws, markup, quantities, row_tables, shells, tables};
use crate::error::Result;
use crate::job::store::findings::Findings;
use crate::monte_carlo::measure::neighbours;
use crate::monte_carlo::sampler::normalisation::limit_of_c_n;
use crate::monte_carlo::tally::Summary;
use crate::output::analysis::neighbours::NeighbourLaws;
use crate::output::analysis::series::{LEAST_N, NEEDED_N, NEEDED_POINTS, NEEDED_RANGE};
use crate::output::analysis::{Analysis, best_rows};
use crate::support::text::{counted, list_of};

/// Gathers the parts of a report. It has a method for each section.
struct Writer<'a> {
    summaries: &'a [Summary],
    analysis: &'a Analysis,
    /// The texts of the run's alarms.
    alarms: &'a [String],
    parts: Vec<Part>,
}

/// All the parts of the report, in order. Whatever the run has no data for is left out.
pub fn parts(
    summaries: &[Summary],
    analysis: &Analysis,
    alarms: &[String],
    findings: &Findings,
) -> Result<Vec<Part>> {
    let mut writer = Writer { summaries, analysis, alarms, parts: Vec::new() };
    writer.alarms();
    writer.overview();
    writer.parts.extend(quantities::parts(findings)?);
    writer.probabilities()?;
    writer.checks()?;
    writer.expansions()?;
    writer.sizes();
    writer.laws()?;
    writer.neighbours()?;
    writer.shells()?;
    writer.weights()?;
    Ok(writer.parts)
}

impl Writer<'_> {
    fn section(&mut self, heading: &'static str, opening: impl Into<String>) {
        self.parts.push(Part::Heading(heading));
        self.say(opening);
    }

    fn say(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Paragraph(text.into()));
    }

    fn notice(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Notice(text.into()));
    }

    /// Adds those of the tables that have rows.
    fn tables(&mut self, tables: impl IntoIterator<Item = CaptionedTable>) {
        self.parts.extend(tables.into_iter().filter(|table| !table.rows.is_empty()).map(Part::Table));
    }

    /// Draws and adds a figure, unless its chart is empty.
    fn figure(&mut self, Draft { name, caption, chart }: Draft) -> Result<()> {
        if !chart.is_empty() {
            let svg = chart.to_svg()?;
            self.parts.push(Part::Figure(Figure { name: name.into(), caption: caption.into(), svg }));
        }
        Ok(())
    }

    /// The paragraph of the run's main results.
    fn findings(&self) -> String {
        let mut sides: Vec<u32> = self.summaries.iter().map(|row| row.id.n).collect();
        sides.dedup();
        let mut findings = format!("The run covers $n$ = {}.", list_of(&sides));
        if let Some(rarest) = best_rows(self.summaries).last() {
            findings += &format!(" It finds $p_{{{}}}$ = {}.", rarest.id.n, p_n(rarest));
        }
        let trusted = self.analysis.comparisons.iter().filter(|row| row.trusted);
        let deviations: Vec<f64> =
            trusted.filter_map(|row| row.hilhorst.get("p_n")).map(|against| against.sigmas.abs()).collect();
        if let Some(largest) = deviations.iter().copied().reduce(f64::max) {
            let count = deviations.len();
            let estimates = counted(count, "estimate");
            let sum_of_squares: f64 = deviations.iter().map(|sigmas| sigmas * sigmas).sum();
            let rms = (sum_of_squares / count as f64).sqrt();
            findings += &format!(
                " Against Hilhorst's $p_{{n}}$, the root mean square deviation of {estimates} is ${rms:.2}σ$, and the largest is ${largest:.1}σ$."
            );
        }
        let asymptotics = &self.analysis.asymptotics;
        let e_1 = asymptotics.coefficients.iter().find(|coefficient| coefficient.name == "e_1");
        if let Some(e_1) = e_1.filter(|e_1| e_1.is_informative()) {
            findings += &format!(
                " If the corrections to the large-$n$ law of $p_{{n}}$ are a series in $1/n$, the leading one is {} = {}.",
                e_1.label,
                number(e_1.found.estimate)
            );
            let freed = asymptotics.conjectures.iter().find(|claim| claim.name == "e_1_half_power_free");
            if let Some(freed) = freed.filter(|claim| claim.measured.relative_error() < 1.0) {
                findings +=
                    &format!(" With a term in $n^{{−3/2}}$ left free, it is {}.", number(freed.measured));
            }
        }
        findings
    }

    /// A notice for each alarm. They come before any result.
    fn alarms(&mut self) {
        for alarm in self.alarms {
            let text = markup::from_plain(alarm).replace("p_n", "$p_{n}$");
            self.notice(format!("Alarm: {text}."));
        }
    }

    fn overview(&mut self) {
        self.section(
            "Summary",
            "Scatter particles at random over the plane, one per unit area, and give each the region that is nearer to it than to any \
             other: its Voronoi cell. This report gives Monte Carlo estimates of the probability $p_{n}$ that a cell has $n$ sides, and of \
             the perimeter $P$ and area $A$ of such cells.",
        );
        self.say(self.findings());
        self.say(
            "Brackets hold one standard error of the last digits. \"Hilhorst\" is H. J. Hilhorst, J. Phys. A 40 (2007), \
             doi:10.1088/1751-8113/40/11/002. $Δ/σ$ is this run's value minus the other, in units of both errors and the other's rounding. \
             The gain is the other's error divided by this run's.",
        );
        self.say(format!("This report describes the run after {} attempts in all, and is not updated when the run goes on.", self.analysis.attempts));
        self.caveats();
    }

    /// A notice for each reason to doubt the estimates.
    fn caveats(&mut self) {
        if !self.analysis.complete {
            self.notice("This run is not complete. The estimates are those of its last checkpoint.");
        }
        let is_short = |row: &&Summary| row.tally.selection().iter().any(|measure| !row.trusts(measure));
        let untrusted = self.summaries.iter().filter(is_short).count();
        if untrusted > 0 {
            let text = format!(
                "In {}, marked *, there are too few attempts for some of the errors to be trusted. Sums, fits and figures leave those estimates out.",
                counted(untrusted, "row")
            );
            self.notice(text);
        }
    }

    fn probabilities(&mut self) -> Result<()> {
        self.section(
            "Probabilities",
            "The probability falls faster than any exponential, so its known part is taken out:",
        );
        self.parts.push(Part::Formula("$p_{n} = C_{n} (8π^{2})^{n} / [4π^{2} (2n)!]$"));
        self.say(format!(
            "$C_{{n}}$ is the mean weight $w$ of the attempts to build a cell, of which a fraction $φ_{{n}}$ succeed. It tends to $C = {:.9}$. \
             Errors come from the scatter of independent groups of attempts.",
            limit_of_c_n()
        ));
        self.figure(figures::common_cells(self.summaries))?;
        self.figure(figures::rare_cells(self.summaries))?;
        self.tables([
            row_tables::probabilities(self.summaries, self.analysis),
            row_tables::earlier_work(self.summaries, self.analysis),
        ]);
        Ok(())
    }

    fn checks(&mut self) -> Result<()> {
        self.section(
            "Checks",
            "Each $n$ is sampled on its own, and nothing is normalised, so every exact sum over $n$ is a real test. $μ$ is the variance of $n$. \
             The bound on the missing terms takes $C_{n} < C$, as all measurements find. Where several samplers ran, sums and fits use the most precise.",
        );
        self.tables([tables::sum_rules(self.analysis), tables::samplers(self.analysis)]);
        self.say(
            "The exact values are those of the program's solver, which uses no sampling and is good to about ten digits. \
             They have no part in any estimate.",
        );
        self.figure(figures::exact_deviations(self.analysis))?;
        self.tables([row_tables::deviations(self.summaries, self.analysis)]);
        self.figure(figures::deviations(self.analysis))
    }

    fn expansions(&mut self) -> Result<()> {
        self.section("Large n", "A many-sided cell tends to a circle of area $n/4$. Hilhorst proposed these expansions about that limit:");
        self.parts.extend(
            [
                "$C_{n}/C = 1 − e_{1}/n + e_{2}/n^{2} − e_{3}/n^{3} + …$",
                "$⟨P⟩_{n} = (πn)^{1/2} + a_{1/2}/n^{1/2} + …$,\u{2003} $⟨P^{2}⟩_{n} = πn + b_{0} + …$",
                "$⟨A⟩_{n} = n/4 + c_{0} + c_{1}/n + c_{2}/n^{2} + …$,\u{2003} $⟨A^{2}⟩_{n} = (n/4)^{2} + d_{−1} n + …$",
            ]
            .map(Part::Formula),
        );
        self.say(
            "$δP_{n}$ and $δA_{n}$ are the standard deviations of $P$ and $A$. Lewis's law takes $⟨A⟩_{n}$ to be proportional to $n − n_{0}$. \
             Each series is fitted by weighted least squares at many orders and from many lowest $n$. The fits are averaged by how well \
             they do, and their scatter is added to the error.",
        );
        if self.analysis.asymptotics.fits.is_empty() {
            self.notice(format!(
                "There are too few $n$ for asymptotic fits. They need {NEEDED_POINTS} trusted values of $n ≥ {LEAST_N}$, the largest of them at least {NEEDED_N} and at least {NEEDED_RANGE} times the smallest."
            ));
        }
        self.tables([
            tables::coefficients(self.analysis),
            tables::conjectures(self.analysis),
            tables::fits(self.analysis),
        ]);
        self.figure(figures::correction(self.summaries, self.analysis))?;
        self.figure(figures::fluctuations(self.summaries))?;
        self.figure(figures::lewis(self.summaries, self.analysis))
    }

    fn sizes(&mut self) {
        self.section(
            "Perimeter and area",
            "These are averages over the cells with $n$ sides. They do not depend on the sampler.",
        );
        self.tables(row_tables::moments(self.summaries, self.analysis));
    }

    fn laws(&mut self) -> Result<()> {
        let Some(found) = &self.analysis.laws else { return Ok(()) };
        self.section(
            "The laws of area and perimeter",
            "A real cell is its shape, at a size that follows a Gamma law. So each law is a weighted mean of Gamma laws over the shapes, \
             which is smooth, and keeps a small relative error far into both tails. The law of all cells adds those of each $n$ with the weights $p_{n}$.",
        );
        if let Some(difference) = found.largest_moment_difference {
            let difference = times_ten(difference);
            self.say(format!("For each $n$, the first two moments of both laws differ from the directly summed ones by at most {difference} of their error."));
        }
        let [mean_area, ..] = found.area_moments;
        if mean_area.is_none() {
            self.notice(
                "The laws of all cells need more of the common $n$, with trusted errors, than this run has.",
            );
        }
        for (quantity, law) in &found.laws {
            for figure in laws::densities(*quantity, law) {
                self.figure(figure)?;
            }
        }
        if let Some((_, area)) = found.laws.first() {
            self.figure(laws::fit_ratios(area))?;
        }
        self.tables([
            laws::tails(found),
            laws::moments(found),
            tables::claims("law-checks", "The laws against exact values.", &found.checks),
        ]);
        Ok(())
    }

    fn neighbours(&mut self) -> Result<()> {
        if !self.summaries.iter().any(|row| row.has(&neighbours::MEASURE)) {
            return Ok(());
        }
        self.section(
            "Neighbours",
            "A cell's first neighbours share a side with it, and $m_{n}$ is their mean number of sides. Aboav's law takes $n m_{n}$ to be linear in $n$. At large $n$ their particles line up on a \
             nearly circular curve. The first spacing is the distance between successive ones, and the deviation is the distance of each from \
             the arc through the two beside it. The second spacing is the distance between adjacent second neighbours.",
        );
        self.figure(figures::aboav(self.summaries, self.analysis))?;
        self.figure(figures::length_scales(self.summaries))?;
        self.tables(row_tables::neighbours(self.summaries, self.analysis));
        let exponents = tables::exponents(self.analysis);
        if exponents.rows.is_empty() {
            self.say("There are too few $n$ with neighbours to fit the exponents of these lengths.");
        }
        self.tables([exponents]);
        if let Some(NeighbourLaws { sidedness: Some(series), sidedness_limit, .. }) =
            &self.analysis.neighbours
        {
            let [first, second] = [0, 1].map(|term| number(series.averages[term].estimate));
            self.say(format!("As a series in $n^{{−1/2}}$, $m_{{n}} − 4$ has the first two coefficients {first} and {second}."));
            self.tables([tables::claims("m_n-limit", "The large-$n$ law of $m_{n}$.", sidedness_limit)]);
        }
        Ok(())
    }

    fn shells(&mut self) -> Result<()> {
        if self.summaries.iter().all(|row| row.tally.selection().shells() < 2) {
            return Ok(());
        }
        self.section(
            "Shells",
            "Shell $k$ is the set of cells that are $k$ steps from the central one, where a step crosses one side. It holds $K_{k}$ cells on \
             average, and $m_{k}$ is the mean of their total sides over $K_{k}$. So $K_{1} = n$, and $m_{1}$ is the $m_{n}$ of the section above.",
        );
        self.figure(shells::cells_figure(self.summaries))?;
        self.figure(shells::sides_figure(self.summaries))?;
        self.tables(shells::values(self.summaries, self.analysis));
        self.tables(shells::laws(self.analysis));
        Ok(())
    }

    fn weights(&mut self) -> Result<()> {
        self.section(
            "The sampling",
            "Under Hilhorst's sampler the density $P(𝕍)$ of $𝕍 = −ln w$ tends to a limit at large $n$. Its tails decay exponentially, at the rate \
             $κ_{+}$ towards small weights and $κ_{−}$ towards large ones. As $κ_{−} < 3$, the weight has no third moment, and short runs tend to \
             underestimate their errors.",
        );
        if self.analysis.tails.is_empty() {
            self.say("This run has no trusted row from that sampler, so the density is not shown.");
        } else {
            self.figure(figures::weights(self.analysis))?;
            self.tables([tables::tail_rates(self.analysis)]);
        }
        self.figure(figures::success(self.summaries))
    }
}
