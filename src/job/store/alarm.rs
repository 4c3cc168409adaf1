//! Alarms: rows that were found too far from their exact values for chance.

use std::collections::BTreeSet;

use super::Run;
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::Summary;

/// Compares a row with the exact values, and gives the text of an alarm if it is too far off.
/// The command passes it in, so that nothing that makes an estimate can see an exact value.
pub type Judge = fn(&Summary) -> Option<String>;

#[derive(Clone, Debug, PartialEq)]
pub struct Alarm {
    /// `None` for one that concerns the whole run.
    pub row: Option<RowId>,
    pub text: String,
}

/// Whether no row has two of these alarms, which were read from a file.
pub(super) fn are_well_formed(alarms: &[Alarm]) -> bool {
    let rows: BTreeSet<Option<RowId>> = alarms.iter().map(|alarm| alarm.row).collect();
    rows.len() == alarms.len()
}

impl Run {
    /// The text of a row's alarm, if it has one.
    pub fn alarm_of(&self, row: RowId) -> Option<&str> {
        self.alarm_on(Some(row))
    }

    /// The text of the alarm on a row, or on the whole run.
    pub fn alarm_on(&self, row: Option<RowId>) -> Option<&str> {
        self.alarms.iter().find(|alarm| alarm.row == row).map(|alarm| alarm.text.as_str())
    }

    /// The texts of all the alarms, one a line, if there are any.
    pub fn alarm_lines(&self) -> Option<String> {
        let texts: Vec<&str> = self.alarms.iter().map(|alarm| alarm.text.as_str()).collect();
        (!texts.is_empty()).then(|| texts.join("\n"))
    }

    /// The stored alarms, and then those that `judge` would raise now. `summaries` are those of the run.
    ///
    /// The two differ for a run from a release that stored no alarms.
    pub fn alarms_due(&self, summaries: &[Summary], judge: Judge) -> Vec<String> {
        let stored = self.alarms.iter().map(|alarm| alarm.text.clone());
        let unalarmed = summaries.iter().filter(|summary| self.alarm_of(summary.id).is_none());
        stored.chain(unalarmed.filter_map(judge)).collect()
    }

    /// The alarms that `judge` raises for the rows that have none yet.
    /// An alarm stays for good, because later work only dilutes the work that raised it.
    pub fn new_alarms(&self, judge: Judge) -> Vec<Alarm> {
        let unalarmed = self.begun().filter(|row| self.alarm_of(row.id).is_none());
        unalarmed.filter_map(|row| Some(Alarm { row: Some(row.id), text: judge(&row.summary())? })).collect()
    }

    /// Stores the [new alarms](Self::new_alarms).
    pub fn raise_alarms(&mut self, judge: Judge) {
        self.alarms.extend(self.new_alarms(judge));
    }
}

#[cfg(test)]
mod tests {
    use crate::job::store::examples::old_run;

    #[test]
    fn a_row_keeps_its_first_alarm() {
        let mut run = old_run();
        let rows = run.begun().count();
        assert_eq!(run.new_alarms(|_| None), []);
        run.raise_alarms(|_| Some("first".into()));
        assert_eq!(run.alarm_lines().unwrap(), vec!["first"; rows].join("\n"));
        assert_eq!(run.new_alarms(|_| Some("second".into())), []);
        run.alarms.truncate(1);
        let mut expected = vec!["second"; rows];
        expected[0] = "first";
        assert_eq!(run.alarms_due(&run.summaries(), |_| Some("second".into())), expected);
    }
}
