//! A launch's age: the seconds in which any of its ranks was awake. That is the time which it is charged for.
//!
//! A process cannot tell whether it was paused alone or with the whole job. So what ranks send each other carries the
//! sender's idea of the age, and a rank that hears of a greater age than its own takes that.

#[derive(Default)]
pub struct Age {
    /// The seconds by which the launch is older than this process has been awake.
    missed: f64,
    slept: f64,
    /// The seconds of its pauses that are not known to be missed.
    unexplained: f64,
    /// The seconds that it has missed through its pauses, since they were last asked for.
    paused: f64,
}

impl Age {
    /// The age when this process has been awake for so long.
    pub fn at(&self, now: f64) -> f64 {
        now + self.missed
    }

    /// The seconds of all this process's pauses, whether or not the others ran meanwhile.
    pub fn slept(&self) -> f64 {
        self.slept
    }

    pub fn note_pause(&mut self, seconds: f64) {
        self.slept += seconds;
        self.unexplained += seconds;
    }

    /// Takes in another rank's idea of the age.
    pub fn hear(&mut self, age: f64, now: f64) {
        let gain = (age - self.at(now)).max(0.0);
        // Any rest is the time by which the other rank started earlier.
        let paused = gain.min(self.unexplained);
        self.missed += gain;
        self.unexplained -= paused;
        self.paused += paused;
    }

    /// The seconds for which this process was paused while another ran, as learnt since the last call.
    pub fn take_pauses(&mut self) -> f64 {
        std::mem::take(&mut self.paused)
    }
}
