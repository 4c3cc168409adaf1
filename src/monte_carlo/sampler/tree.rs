//! Builds both fields by halving the range of sides, so that a few numbers fix their coarse form.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::prelude::*;

use crate::math::lanes::{Lanes, splat};
use crate::monte_carlo::sampler::draws::{Draws, Side, scale};

/// The shapes of the Gamma laws of a turn and of a span.
const GAMMA_SHAPES: [u32; 2] = [2, 1];

/// Divides a node's two sums between its halves. It takes two fractions: the turns', then the spans'.
pub struct Split {
    pub left: Range<u32>,
    pub right: Range<u32>,
}

/// The sides of a cell, halved again and again.
pub struct Tree {
    /// The splits in breadth-first order, so that the coarsest come first.
    pub splits: Vec<Split>,
    /// The leaves of more than one side.
    leaves: Vec<Range<u32>>,
}

impl Tree {
    /// Halves n sides, breadth first, until there are `leaves` leaves, which must be at most n.
    pub fn new(n: u32, leaves: u32) -> Self {
        let mut splits = Vec::new();
        let mut nodes: VecDeque<Range<u32>> = std::iter::once(0..n).collect();
        while splits.len() + 1 < leaves as usize
            && let Some(node) = nodes.pop_front()
        {
            let middle = node.start.midpoint(node.end);
            let left = node.start..middle;
            let right = middle..node.end;
            nodes.extend([left.clone(), right.clone()].into_iter().filter(|half| half.len() > 1));
            splits.push(Split { left, right });
        }
        let mut leaves = Vec::from(nodes);
        leaves.sort_unstable_by_key(|leaf| leaf.start);
        Self { splits, leaves }
    }

    /// The number of fractions that the tree takes: two for each split.
    pub fn dimensions(&self) -> usize {
        2 * self.splits.len()
    }

    /// For each dimension, what `table` makes of the two parameters of its Beta law.
    pub fn tables<T>(&self, table: impl Fn(u32, u32) -> T) -> Vec<T> {
        let of_split = |split: &Split| {
            GAMMA_SHAPES.map(|shape| table(shape * split.left.len() as u32, shape * split.right.len() as u32))
        };
        self.splits.iter().flat_map(of_split).collect()
    }

    /// Divides 2π among the leaves by the `fractions`.
    ///
    /// Leaves each leaf's sums in its first side, which is where a node's sums wait while the tree grows.
    #[inline(always)]
    pub fn divide<S: Simd>(&self, simd: S, fractions: &[Lanes], sides: &mut [Side]) {
        sides[0].turn.store(splat(simd, TAU));
        sides[0].span.store(splat(simd, TAU));
        let (pairs, _) = fractions.as_chunks::<2>();
        for (split, [turn_fraction, span_fraction]) in self.splits.iter().zip(pairs) {
            let left = &mut sides[split.left.start as usize];
            let turn = left.turn.load(simd);
            let span = left.span.load(simd);
            let left_turn = turn * turn_fraction.load(simd);
            let left_span = span * span_fraction.load(simd);
            left.turn.store(left_turn);
            left.span.store(left_span);
            let right = &mut sides[split.right.start as usize];
            right.turn.store(turn - left_turn);
            right.span.store(span - left_span);
        }
    }

    /// Makes both fields: the leaves' sums from the `fractions`, and the sides within each leaf from `draws`.
    ///
    /// `kept` is empty, or has a place for each leaf, to hold what [`Self::refill`] needs.
    #[inline(always)]
    pub fn fill<S: Simd>(
        &self,
        simd: S,
        fractions: &[Lanes],
        draws: &mut Draws,
        sides: &mut [Side],
        kept: &mut [Kept],
    ) {
        self.divide(simd, fractions, sides);
        for (index, leaf) in self.leaves.iter().enumerate() {
            let sides = &mut sides[leaf.start as usize..leaf.end as usize];
            let sums = sides[0];
            draws.fill(sides, sums.turn.load(simd), sums.span.load(simd));
            if let Some(kept) = kept.get_mut(index) {
                *kept = Kept { sums, first: sides[0] };
            }
        }
    }

    /// Takes other fractions, but keeps the proportions within each leaf that [`Self::fill`] drew.
    #[inline(always)]
    pub fn refill<S: Simd>(&self, simd: S, fractions: &[Lanes], sides: &mut [Side], kept: &[Kept]) {
        self.divide(simd, fractions, sides);
        for (leaf, Kept { sums, first }) in self.leaves.iter().zip(kept) {
            let sides = &mut sides[leaf.start as usize..leaf.end as usize];
            let new_sums = std::mem::replace(&mut sides[0], *first);
            let turn_factor = new_sums.turn.load(simd) / sums.turn.load(simd);
            let span_factor = new_sums.span.load(simd) / sums.span.load(simd);
            scale(sides, turn_factor, span_factor);
        }
    }

    /// A place for each leaf, for [`Self::fill`] to write and [`Self::refill`] to read.
    pub fn room_to_keep(&self) -> Vec<Kept> {
        vec![Kept::default(); self.leaves.len()]
    }
}

/// A leaf's sums, and its first side, which the next division overwrites.
#[derive(Clone, Copy, Default)]
pub struct Kept {
    sums: Side,
    first: Side,
}
