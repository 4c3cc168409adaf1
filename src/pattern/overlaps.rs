//! The check that a window's rings fit together. They may touch each other at single points.

use super::Effort;
use super::bounds::Bounds;
use super::polygons::{Polygons, Ring, RingName};
use crate::error::{Error, Result};
use crate::math::geometry::{Point, orientation};

/// Fails, naming the rings, unless each hole lies in its own shell, and no two holes or pieces overlap.
pub fn check(polygons: &Polygons, effort: Effort) -> Result<()> {
    if polygons.rings.len() == 1 {
        return Ok(());
    }
    for ring in &polygons.rings {
        check_edges(ring, polygons, effort)?;
    }
    // Rings can still cross at their corners, or lie in the wrong ring. Either shows in some whole face.
    for face in polygons.faces(effort)? {
        effort.check()?;
        // The centre of a sliver may be rounded onto an edge, where it could count as on either side.
        if !polygons.passes_within(0.0, face.centre) {
            check_nesting(&polygons.around(face.centre))?;
        }
    }
    Ok(())
}

/// Fails if an edge of this ring crosses, or runs along, an edge of an earlier ring.
fn check_edges(ring: &Ring, polygons: &Polygons, effort: Effort) -> Result<()> {
    for edge in ring.outline.edges() {
        effort.check()?;
        let place = Bounds::of(edge);
        let mut fault = None;
        let compare = |other: &Ring| {
            if other.name >= ring.name {
                return;
            }
            if other.outline.any_edge_in(place, |other_edge| cross_each_other(edge, other_edge)) {
                fault = Some(format!("crosses {}", other.name));
            } else if other.outline.any_edge_in(place, |other_edge| run_together(edge, other_edge)) {
                fault = Some(format!("runs along {}", other.name));
            }
        };
        polygons.for_each_near(|bounds| bounds.meets(place), compare);
        if let Some(fault) = fault {
            return Err(Error::input(format!(
                "in the window, {} {fault}; rings may touch only at single points, so join pieces that \
                 overlap or share an edge, as shapely.union_all does",
                ring.name
            )));
        }
    }
    Ok(())
}

/// Whether each edge has the ends of the other strictly on its two sides.
fn cross_each_other(first: [Point; 2], second: [Point; 2]) -> bool {
    let parts =
        |[a, b]: [Point; 2], [c, d]: [Point; 2]| orientation([a, b, c]) * orientation([a, b, d]) < 0.0;
    parts(first, second) && parts(second, first)
}

/// Whether two edges lie on one line, and share more than a point of it.
fn run_together(first: [Point; 2], second: [Point; 2]) -> bool {
    let [start, end] = first;
    let are_in_line = second.iter().all(|&corner| orientation([start, end, corner]) == 0.0);
    let first = Bounds::of(first);
    let second = Bounds::of(second);
    let overlap =
        |axis: usize| first.low[axis].max(second.low[axis]) < first.high[axis].min(second.high[axis]);
    are_in_line && (0..2).any(overlap)
}

/// Fails unless one place can lie within all of these rings, whose names are in order.
fn check_nesting(around: &[RingName]) -> Result<()> {
    let overlap = |a: RingName, b: RingName| Error::input(format!("in the window, {b} overlaps {a}"));
    let mut covering_shell = None;
    for rings_of_piece in around.chunk_by(|a, b| a.piece == b.piece) {
        match *rings_of_piece {
            [hole, ..] if hole.is_hole() => {
                return Err(Error::input(format!("in the window, {hole} is not within its shell")));
            }
            [_, first_hole, second_hole, ..] => return Err(overlap(first_hole, second_hole)),
            [shell] => {
                if let Some(other) = covering_shell.replace(shell) {
                    return Err(overlap(other, shell));
                }
            }
            // The place is in one hole of this piece, where another piece may lie.
            _ => {}
        }
    }
    Ok(())
}
