//! The pattern of a system, as the graph that orderings work on.

use crate::model::Operator;

/// Which unknowns are coupled: a symmetric pattern without its diagonal.
pub(super) struct Graph {
    pub(super) starts: Vec<usize>,
    pub(super) neighbours: Vec<u32>,
}

impl Graph {
    /// From the lower triangles, which are all that is factored.
    pub(super) fn new(operator: &Operator) -> Self {
        let n = operator.size();
        let mut lower = Vec::new();
        let mut ends = Vec::with_capacity(n);
        let mut seen = vec![usize::MAX; n];
        let mut starts = vec![0; n + 1];
        for i in 0..n {
            for matrix in operator.stored() {
                for (j, _) in matrix.row(i).take_while(|entry| entry.0 < i) {
                    if std::mem::replace(&mut seen[j], i) != i {
                        lower.push(j as u32);
                        starts[i + 1] += 1;
                        starts[j + 1] += 1;
                    }
                }
            }
            ends.push(lower.len());
        }
        for i in 0..n {
            starts[i + 1] += starts[i];
        }
        let mut next = starts.clone();
        let mut neighbours = vec![0; starts[n]];
        let mut from = 0;
        for (i, &to) in ends.iter().enumerate() {
            lower[from..to].sort_unstable();
            for &j in &lower[from..to] {
                neighbours[next[i]] = j;
                neighbours[next[j as usize]] = i as u32;
                next[i] += 1;
                next[j as usize] += 1;
            }
            from = to;
        }
        Self { starts, neighbours }
    }

    pub(super) fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn of(&self, i: usize) -> &[u32] {
        &self.neighbours[self.starts[i]..self.starts[i + 1]]
    }

    /// The upper triangle as compressed columns, with the unknowns in the given order.
    pub(super) fn upper(&self, order: &[usize]) -> (Vec<usize>, Vec<usize>) {
        let place = inverse(order);
        let mut starts = vec![0];
        let mut rows = Vec::with_capacity(self.neighbours.len() / 2);
        for (column, &i) in order.iter().enumerate() {
            rows.extend(self.of(i).iter().map(|&j| place[j as usize]).filter(|&row| row < column));
            starts.push(rows.len());
        }
        (starts, rows)
    }
}

pub(super) fn inverse(order: &[usize]) -> Vec<usize> {
    let mut place = vec![0; order.len()];
    order.iter().enumerate().for_each(|(k, &i)| place[i] = k);
    place
}
