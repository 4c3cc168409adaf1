//! The large-n expansions of Hilhorst (2007), and its conjectures about them.

use std::f64::consts::PI;

use serde::Serialize;

use super::least_squares::Datum;
use super::prediction::Prediction;
use super::series::{Coefficient, Form, Series, Term};
use crate::monte_carlo::sampler::normalisation::{limit_of_c_n, mode_sum};
use crate::monte_carlo::tally::Estimate;

/// The series in 1/n that was fitted to one [`Correction`].
#[derive(Serialize)]
pub struct NamedSeries {
    pub name: &'static str,
    pub label: &'static str,
    #[serde(flatten)]
    pub series: Series,
}

/// A coefficient of the expansions, under the name that the paper gives it.
#[derive(Serialize)]
pub struct NamedCoefficient {
    pub name: &'static str,
    pub label: &'static str,
    #[serde(flatten)]
    pub found: Coefficient,
    /// The paper's value, where it gives one.
    pub published: Option<Estimate>,
    /// The value in the solver's series.
    pub solver: Option<f64>,
}

impl NamedCoefficient {
    /// Whether it is known well enough to say anything, even its sign.
    pub fn is_informative(&self) -> bool {
        self.found.estimate.relative_error() < 1.0
    }
}

/// The fitted expansions, and what follows from them. All is empty when there are too few n.
#[derive(Default, Serialize)]
pub struct Asymptotics {
    pub fits: Vec<NamedSeries>,
    pub coefficients: Vec<NamedCoefficient>,
    pub conjectures: Vec<Prediction>,
}

impl Asymptotics {
    /// The series of the correction of this name, if it could be fitted.
    pub fn series(&self, name: &str) -> Option<&Series> {
        self.fits.iter().find(|fit| fit.name == name).map(|fit| &fit.series)
    }
}

/// A column of the results, shifted and scaled so that it tends to a constant at large n.
pub struct Correction {
    name: &'static str,
    label: &'static str,
    pub column: &'static str,
    /// The part to subtract, given n.
    known: fn(f64) -> f64,
    /// The factor on what is left, given n.
    factor: fn(f64) -> f64,
}

impl Correction {
    /// Shifts and scales the estimates of this correction's column.
    pub fn of(&self, column: &[Datum]) -> Vec<Datum> {
        let correct = |&Datum { x: n, y: found }: &Datum| {
            let rest = Estimate { value: found.value - (self.known)(n), ..found };
            Datum { x: n, y: rest.times((self.factor)(n)) }
        };
        column.iter().map(correct).collect()
    }
}

/// `n (1 − C_n/C)`, which tends to e_1.
pub const P_N: Correction = Correction {
    name: "p_n",
    label: "$n (1 − C_{n}/C)$",
    column: "c_n",
    known: |_| limit_of_c_n(),
    factor: |n| -n / limit_of_c_n(),
};
/// `⟨A⟩_n − n/4`, which tends to c_0.
pub const AREA: Correction = Correction {
    name: "area",
    label: "$⟨A⟩_{n} − n/4$",
    column: "area",
    known: |n| n / 4.0,
    factor: |_| 1.0,
};
const PERIMETER: Correction = Correction {
    name: "perimeter",
    label: "$n^{1/2} ⟨P⟩_{n} − π^{1/2} n$",
    column: "perimeter",
    known: |n| (PI * n).sqrt(),
    factor: f64::sqrt,
};
const PERIMETER2: Correction = Correction {
    name: "perimeter2",
    label: "$⟨P^{2}⟩_{n} − πn$",
    column: "perimeter2",
    known: |n| PI * n,
    factor: |_| 1.0,
};
const AREA2: Correction = Correction {
    name: "area2",
    label: "$⟨A^{2}⟩_{n}/n − n/16$",
    column: "area2",
    known: |n| n * n / 16.0,
    factor: |n| 1.0 / n,
};
const PERIMETER_RMS: Correction = Correction {
    name: "perimeter_rms",
    label: "$δP_{n}$",
    column: "perimeter_rms",
    known: |_| 0.0,
    factor: |_| 1.0,
};
const AREA_RMS: Correction = Correction {
    name: "area_rms",
    label: "$δA_{n}/n^{1/2}$",
    column: "area_rms",
    known: |_| 0.0,
    factor: |n| 1.0 / n.sqrt(),
};

/// Each series in 1/n, and the number of its coefficients that are reported.
const SERIES: [(&Correction, usize); 7] = [
    (&P_N, 3),
    (&AREA, 3),
    (&PERIMETER, 1),
    (&PERIMETER2, 1),
    (&AREA2, 1),
    (&PERIMETER_RMS, 1),
    (&AREA_RMS, 1),
];

/// A named coefficient: `factor` times the coefficient of the term with this index.
struct Part {
    name: &'static str,
    label: &'static str,
    of: &'static Correction,
    term: usize,
    factor: f64,
    published: Option<Estimate>,
}

impl Part {
    const fn new(
        name: &'static str,
        label: &'static str,
        of: &'static Correction,
        term: usize,
        factor: f64,
    ) -> Self {
        Self { name, label, of, term, factor, published: None }
    }

    const fn published(self, value: f64, sd: f64) -> Self {
        Self { published: Some(Estimate { value, sd }), ..self }
    }
}

const COEFFICIENTS: [Part; 10] = [
    Part::new("e_1", "$e_{1}$", &P_N, 0, 1.0).published(14.0, 0.05),
    Part::new("e_2", "$e_{2}$", &P_N, 1, -1.0).published(94.0, 4.0),
    Part::new("e_3", "$e_{3}$", &P_N, 2, 1.0).published(375.0, 80.0),
    Part::new("c_0", "$c_{0}$", &AREA, 0, 1.0).published(-0.6815, 0.0005),
    Part::new("c_1", "$c_{1}$", &AREA, 1, 1.0).published(0.75, 0.005),
    Part::new("c_2", "$c_{2}$", &AREA, 2, 1.0).published(3.15, 0.1),
    Part::new("n_0", "$n_{0} = −4c_{0}$", &AREA, 0, -4.0).published(2.726, 0.0004),
    Part::new("a_1/2", "$a_{1/2}$", &PERIMETER, 0, 1.0),
    Part::new("b_0", "$b_{0}$", &PERIMETER2, 0, 1.0),
    Part::new("d_-1", "$d_{−1}$", &AREA2, 0, 1.0),
];

const HALF_POWER: Term = Term::Power(-0.5);

/// Terms that should be absent. Each is put in front of its series.
const ABSENT: [(Part, Term); 4] = [
    (Part::new("p_n_half", "no $n^{−1/2}$ term in $C_{n}/C$", &P_N, 0, -1.0), Term::Power(0.5)),
    (Part::new("p_n_three_halves", "no $n^{−3/2}$ term in $C_{n}/C$", &P_N, 0, -1.0), HALF_POWER),
    (Part::new("perimeter_half", "no $n^{−1}$ term in $⟨P⟩_{n}$", &PERIMETER, 0, 1.0), HALF_POWER),
    (Part::new("area_half", "no $n^{−1/2}$ term in $⟨A⟩_{n}$", &AREA, 0, 1.0), HALF_POWER),
];

/// Hilhorst's conjecture for e_1.
const CONJECTURED_E_1: f64 = 14.0;

/// Tests of e_1 without the assumption that the series holds only powers of 1/n.
const E_1_WITH_A_FREE_TERM: [(Part, Term); 2] = [
    (
        Part::new("e_1_half_power_free", "$e_{1} = 14$, with an $n^{−3/2}$ term free", &P_N, 1, 1.0),
        HALF_POWER,
    ),
    (
        Part::new("e_1_logarithm_free", "$e_{1} = 14$, with a term in $(ln n)/n^{2}$ free", &P_N, 1, 1.0),
        Term::LogarithmOverN,
    ),
];

/// Fits every expansion, and judges the conjectures.
///
/// `column` gives the estimates in a column of the results, one for each n and sorted by n.
pub fn of(column: impl Fn(&str) -> Vec<Datum>) -> Asymptotics {
    let fit = |correction: &Correction, form: Form, wanted: usize| {
        let data = correction.of(&column(correction.column));
        Series::fit(&data, form, wanted)
    };
    let mut found = Asymptotics::default();
    for (correction, wanted) in SERIES {
        if let Some(series) = fit(correction, Form::PLAIN, wanted) {
            found.fits.push(NamedSeries { name: correction.name, label: correction.label, series });
        }
    }
    for Part { name, label, of, term, factor, published } in COEFFICIENTS {
        if let Some(series) = found.series(of.name) {
            let coefficient = series.averages[term].times(factor);
            found.coefficients.push(NamedCoefficient {
                name,
                label,
                found: coefficient,
                published,
                solver: None,
            });
        }
    }

    let with_term = |(part, term): (Part, Term), expected: f64| {
        let series = fit(part.of, Form::with(term), part.term + 1)?;
        let measured = series.averages[part.term].estimate.times(part.factor);
        Some(Prediction::judge(part.name, part.label, expected, measured))
    };
    let limit = |name: &'static str, label: &'static str, of: &Correction, expected: f64| {
        let measured = found.series(of.name)?.leading();
        Some(Prediction::judge(name, label, expected, measured))
    };
    let limits = [
        limit("perimeter_rms", "$δP_{n} → π^{1/2}/2$", &PERIMETER_RMS, PI.sqrt() / 2.0),
        limit("area_rms", "$δA_{n}/n^{1/2} → 1/4$", &AREA_RMS, 0.25),
        limit("b_0", "$b_{0} = −π$", &PERIMETER2, -PI),
        limit("a_1/2", "$a_{1/2} = −5π^{1/2}/8$", &PERIMETER, -0.625 * PI.sqrt()),
        limit("e_1", "$e_{1} = 14$", &P_N, CONJECTURED_E_1),
        limit("b_0_gaussian", "$b_{0} = −3π Σ 1/(q^{4} − q^{2} + 4)$", &PERIMETER2, -3.0 * PI * mode_sum(0)),
        limit("c_0_gaussian", "$c_{0} = −(3/4) Σ q^{2}/(q^{4} − q^{2} + 4)$", &AREA, -0.75 * mode_sum(2)),
    ];
    let absent = ABSENT.map(|case| with_term(case, 0.0));
    let freed = E_1_WITH_A_FREE_TERM.map(|case| with_term(case, CONJECTURED_E_1));
    found.conjectures = absent.into_iter().chain(limits).chain(freed).flatten().collect();
    found
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    fn recorded(column: &str) -> Vec<Datum> {
        let reader = csv::Reader::from_reader(&include_bytes!("../../../docs/record/results.csv")[..]);
        let datum = |row: HashMap<String, String>| {
            let cell = |name: &str| row[name].parse().unwrap();
            Datum { x: cell("n"), y: Estimate { value: cell(column), sd: cell(&format!("{column}_sd")) } }
        };
        reader.into_deserialize().map(|row| datum(row.unwrap())).collect()
    }

    #[test]
    fn the_record_rejects_what_the_manual_says_and_nothing_else() {
        let found = of(recorded);
        let rejected = found.conjectures.iter().filter(|claim| claim.sigmas.abs() > 4.0);
        assert_eq!(
            rejected.map(|claim| claim.name).collect::<Vec<_>>(),
            ["b_0", "a_1/2", "e_1", "e_1_half_power_free", "e_1_logarithm_free"]
        );
        assert_eq!(found.conjectures.len(), 13);
    }
}
