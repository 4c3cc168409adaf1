//! Points in an order that keeps neighbours together, and their Delaunay triangulation.

use spade::handles::FixedVertexHandle;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation as _};

use super::Effort;
use super::bounds::Bounds;
use crate::error::{Error, Result};
use crate::math::geometry::Point;

/// This many sites are close enough together in any order.
const MOST_UNORDERED: usize = 8;
/// The sites that close every cell are this many times the window's width plus height away.
const FRAME_DISTANCE: f64 = 4.0;
/// Sites are inserted in passes that take one in so many. So each changes few triangles, near those of the last.
const STRIDES: [usize; 6] = [1 << 15, 1 << 12, 1 << 9, 1 << 6, 1 << 3, 1];

/// A point to be triangulated.
#[derive(Clone, Copy)]
pub struct Site {
    pub point: Point,
    pub role: Role,
}

/// Why a site is in a triangulation.
#[derive(Clone, Copy)]
pub enum Role {
    /// It is the point with this number, whose cell is wanted.
    Wanted(u32),
    /// It is the point with this number, or a periodic copy of that, and only bounds other cells.
    Bounding(u32),
    /// It lies far outside the window, and closes the outermost cells.
    Frame,
}

impl Site {
    /// The number of the point that the site stands for, unless it belongs to the frame.
    pub fn number(self) -> Option<u32> {
        match self.role {
            Role::Wanted(number) | Role::Bounding(number) => Some(number),
            Role::Frame => None,
        }
    }
}

impl HasPosition for Site {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        spade::mitigate_underflow(self.point.into())
    }
}

/// The line on which one coordinate has a given value.
pub struct Cut {
    /// Which coordinate: 0 for x, or 1 for y.
    pub axis: usize,
    pub at: f64,
}

/// Parts the sites at the median along their longer extent. The first `len / 2` end up on the low side of the cut.
pub fn halve(sites: &mut [Site]) -> Cut {
    let [width, height] = Bounds::of(sites.iter().map(|site| site.point)).size();
    let axis = usize::from(height > width);
    let along_axis = |a: &Site, b: &Site| a.point[axis].total_cmp(&b.point[axis]);
    let (_, median, _) = sites.select_nth_unstable_by(sites.len() / 2, along_axis);
    Cut { axis, at: median.point[axis] }
}

/// Orders the sites so that those near each other in the list are mostly near each other in the plane.
fn put_in_order(sites: &mut [Site]) {
    if sites.len() > MOST_UNORDERED {
        halve(sites);
        let (first, second) = sites.split_at_mut(sites.len() / 2);
        put_in_order(first);
        put_in_order(second);
    }
}

/// The Delaunay triangulation of some sites.
pub struct Triangulation {
    mesh: DelaunayTriangulation<Site>,
    /// The sites whose cells are wanted, with their numbers.
    pub wanted: Vec<(u32, FixedVertexHandle)>,
}

impl Triangulation {
    /// Triangulates the sites, with four more that close every cell. Those are too far from the window
    /// to change a cell within it.
    pub fn new(mut sites: Vec<Site>, window: Bounds, effort: Effort) -> Result<Self> {
        let refused = |error| Error::failure(format!("cannot triangulate the points: {error}"));
        let [width, height] = window.size();
        let frame = Bounds::around(window.low, FRAME_DISTANCE * (width + height)).corners();
        let count = sites.len() + frame.len();
        // By Euler's formula, there are at most three edges and two triangles to a vertex.
        let mut mesh = DelaunayTriangulation::<Site>::with_capacity(count, 3 * count, 2 * count);
        for point in frame {
            mesh.insert(Site { point, role: Role::Frame }).map_err(refused)?;
        }
        put_in_order(&mut sites);
        let mut handles = vec![None; sites.len()];
        for stride in STRIDES {
            for (site, handle) in sites.iter().zip(&mut handles).step_by(stride) {
                if handle.is_none() {
                    effort.check()?;
                    *handle = Some(mesh.insert(*site).map_err(refused)?);
                }
            }
        }
        let if_wanted = |(site, handle): (&Site, Option<FixedVertexHandle>)| match site.role {
            Role::Wanted(number) => Some((number, handle?)),
            Role::Bounding(_) | Role::Frame => None,
        };
        let wanted = sites.iter().zip(handles).filter_map(if_wanted).collect();
        Ok(Self { mesh, wanted })
    }

    /// The sites that share an edge with this one, anticlockwise.
    pub fn neighbours(&self, handle: FixedVertexHandle) -> impl Iterator<Item = Site> {
        self.mesh.vertex(handle).out_edges().map(|edge| *edge.to().data())
    }
}
