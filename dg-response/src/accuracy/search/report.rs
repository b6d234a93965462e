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
        match &self.stage {
            Stage::Reading(reading) => Some(reading.time),
            _ => self.integrator().map(dg_runtime::Integrator::time),
        }
    }

    /// The displacement after the latest slab, if that was on the whole model.
    pub(crate) fn displacement(&self) -> Option<&[f64]> {
        let integrator = self.integrator()?;
        (self.subspace.is_none() && integrator.latest_slab().is_some()).then(|| integrator.u())
    }

    /// The lowest frequency of the subspace, once the answer is taken from one.
    pub(crate) fn lowest_frequency(&self) -> Option<f64> {
        if let Stage::Reading(reading) = &self.stage {
            return reading.lowest_frequency;
        }
        let search = self.subspace.as_ref().filter(|_| self.integrator().is_some())?;
        search.growth.latest().free.lowest_frequency
    }

    /// The longest time from row to row that the search may choose.
    pub(crate) fn longest_sample_dt(&self, t_end: f64) -> f64 {
        self.goal.sample_dt(f64::INFINITY, t_end)
    }

    /// A few words for a progress display, while the search takes no slabs.
    pub(crate) fn activity(&self) -> String {
        match (&self.stage, &self.subspace) {
            (Stage::Projecting, Some(search)) => format!("trying {} vectors", search.growth.vectors),
            _ => self.bounded.as_ref().map_or("factoring".to_owned(), BoundedSearch::activity),
        }
    }

    /// Fills in the summary's time, statistics and error report.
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
        summary.evidence = self.stage.evidence().cloned();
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
        self.stage.plan().map(|plan| plan.resolution.degree)
    }
}
