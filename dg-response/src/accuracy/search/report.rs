//! What a search tells of its progress and of its answer.

use dg_runtime::{Integrator, Statistics};

use super::state::{Search, Stage};
use crate::accuracy::bounded::BoundedSearch;
use crate::accuracy::full::DEGREES;
use crate::accuracy::work::Work;
use crate::job::Job;
use crate::output::{Evidence, Obstacle};

impl Search {
    /// The time that the rows or the slabs have reached, once there are any.
    pub(crate) fn time(&self) -> Option<f64> {
        match &self.stage {
            Stage::Reading(reading) => Some(reading.time),
            _ => self.integrator().map(Integrator::time),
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

    /// The statistics of the answer, with the factorisations and solves of all trials.
    pub(crate) fn statistics(&self) -> Statistics {
        let of_slabs = self.integrator().map(Integrator::statistics).cloned().unwrap_or_default();
        let (latest, mut statistics) = match (&self.stage, &self.subspace) {
            (Stage::Comparing { search, .. }, _) => (search.work(), of_slabs),
            (Stage::Reading(reading), _) => (self.work_on_subspace(), reading.statistics.clone()),
            (_, Some(search)) => {
                let mut statistics = search.growth.subspace.free.statistics();
                statistics.slabs = of_slabs.slabs;
                (self.work_on_subspace(), statistics)
            }
            _ => (Work::from(&of_slabs), of_slabs),
        };
        Work {
            factorizations: statistics.factorizations,
            solves: statistics.solves,
            iterations: statistics.iterations,
        } = self.work + latest;
        statistics
    }

    /// What is known of the error, once there is an answer, with the likely cause if it misses the accuracy.
    pub(crate) fn evidence(&self, job: &Job) -> Option<Evidence> {
        let evidence = self.stage.evidence()?.clone();
        let of_job = match job.settings.degree {
            _ if job.problem.is_nonlinear() => Obstacle::Nonlinearity,
            Some(degree) if degree < DEGREES[0] => Obstacle::Degree,
            _ if self.goal.survey.is_rough => Obstacle::Ringing,
            _ => Obstacle::Work,
        };
        let obstacle = (!evidence.is_reached()).then(|| evidence.obstacle.unwrap_or(of_job));
        Some(Evidence { obstacle, ..evidence })
    }

    /// The polynomial degree, once one is chosen.
    pub(crate) fn degree(&self) -> Option<usize> {
        self.stage.plan().map(|plan| plan.resolution.degree)
    }
}
