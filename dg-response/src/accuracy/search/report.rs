//! What a search tells of its progress and of its answer.

use super::state::{Search, Stage};
use crate::accuracy::bounded::BoundedSearch;
use crate::accuracy::full::DEGREES;
use crate::accuracy::work::Work;
use crate::job::Job;
use crate::output::{Obstacle, Summary};

impl Search {
    /// The time that the rows or the slabs have reached, once there are any.
    pub(crate) fn time(&self) -> Option<f64> {
        self.reading().map(|reading| reading.time).or(self.integrator().map(dg_runtime::Integrator::time))
    }

    /// The displacement after the latest slab, if that was on the whole model.
    pub(crate) fn displacement(&self) -> Option<&[f64]> {
        self.integrator()
            .filter(|own| self.subspace.is_none() && own.latest_slab().is_some())
            .map(dg_runtime::Integrator::u)
    }

    /// The lowest frequency of the subspace, once the answer is taken from one.
    pub(crate) fn lowest_frequency(&self) -> Option<f64> {
        if let Some(reading) = self.reading() {
            return reading.reduced.lowest_frequency;
        }
        let search = self.subspace.as_ref().filter(|_| self.integrator().is_some())?;
        search.growth.latest().free.lowest_frequency
    }

    /// The longest time from row to row that it may choose.
    pub(crate) fn longest_sample_dt(&self, t_end: f64) -> f64 {
        self.goal.sample_dt(f64::INFINITY, t_end)
    }

    /// What the search does while it takes no slabs.
    pub(crate) fn activity(&self) -> String {
        match (&self.stage, &self.subspace) {
            (Stage::Projecting, Some(search)) => format!("trying {} vectors", search.growth.vectors),
            _ => self.bounded.as_ref().map_or("factoring".to_owned(), BoundedSearch::activity),
        }
    }

    /// Fills in what the search knows.
    pub(crate) fn describe(&self, job: &Job, summary: &mut Summary) {
        let statistics = &mut summary.statistics;
        if let Some(integrator) = self.integrator() {
            statistics.clone_from(integrator.statistics());
            summary.time = integrator.time();
            summary.stopped_at = integrator.stopped_at();
            summary.error_estimate = integrator.error_estimate();
        }
        let latest = match (&self.stage, &self.subspace) {
            (Stage::Comparing { search, .. }, _) => search.work(),
            (Stage::Reading(reading), _) => {
                statistics.clone_from(&reading.statistics);
                statistics.slabs = reading.reduced.pieces as u64;
                summary.time = reading.time;
                self.work_on_subspace()
            }
            (_, Some(search)) => {
                let slabs = statistics.slabs;
                *statistics = search.growth.subspace.free.statistics();
                statistics.slabs = slabs;
                self.work_on_subspace()
            }
            _ => Work::from(&*statistics),
        };
        Work { factorizations: statistics.factorizations, solves: statistics.solves } = self.work + latest;
        let of_reading = self.reading().map(|reading| &reading.reduced.evidence);
        summary.evidence = of_reading.or(self.plan().map(|plan| &plan.evidence)).cloned();
        if let Some(evidence) = &mut summary.evidence {
            let of_job = match job.settings.degree {
                _ if job.problem.is_nonlinear() => Obstacle::Nonlinearity,
                Some(degree) if degree < DEGREES[0] => Obstacle::Degree,
                _ if self.goal.survey.is_rough => Obstacle::Ringing,
                _ => Obstacle::Work,
            };
            evidence.obstacle = (!evidence.is_reached()).then(|| evidence.obstacle.unwrap_or(of_job));
        }
    }

    /// The polynomial degree, once one is chosen.
    pub(crate) fn degree(&self) -> Option<usize> {
        self.plan().map(|plan| plan.resolution.degree)
    }
}
