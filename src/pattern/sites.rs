//! Points in an order that keeps neighbours together, and their Delaunay triangulation.

use spade::handles::FixedVertexHandle;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation as _};

use super::Effort;
use super::bounds::Bounds;
use crate::error::{Error, Result};
use crate::math::geometry::Point;

#[derive(Clone, Copy)]
pub struct Site {
    pub point: Point,
    /// The number of the point whose cell is wanted, or `None` if it only bounds other cells.
    pub number: Option<u32>,
}

impl HasPosition for Site {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        spade::mitigate_underflow(self.point.into())
    }
}

/// Parts the sites at the median along their longer extent. Returns that axis, and where it is cut.
pub fn halve(sites: &mut [Site]) -> (usize, f64) {
    let [width, height] = Bounds::of(sites.iter().map(|site| site.point)).size();
    let axis = usize::from(height > width);
    let middle =
        sites.select_nth_unstable_by(sites.len() / 2, |a, b| a.point[axis].total_cmp(&b.point[axis])).1;
    (axis, middle.point[axis])
}

fn put_in_order(sites: &mut [Site]) {
    if sites.len() > 8 {
        halve(sites);
        let (first, second) = sites.split_at_mut(sites.len() / 2);
        put_in_order(first);
        put_in_order(second);
    }
}

pub struct Triangulation {
    mesh: DelaunayTriangulation<Site>,
    /// The sites whose cells are wanted, with their numbers.
    pub wanted: Vec<(u32, FixedVertexHandle)>,
}

impl Triangulation {
    /// Four more sites close every cell. They are too far from the window to change a cell within it.
    pub fn new(mut sites: Vec<Site>, window: Bounds, effort: Effort) -> Result<Self> {
        let refused = |error| Error::failure(format!("cannot triangulate the points: {error}"));
        let count = sites.len() + 4;
        let mut mesh = DelaunayTriangulation::<Site>::with_capacity(count, 3 * count, 2 * count);
        for point in Bounds::around(window.low, 4.0 * (window.size()[0] + window.size()[1])).corners() {
            mesh.insert(Site { point, number: None }).map_err(refused)?;
        }
        // A thin sample goes first, then thicker ones. So each site changes few triangles, near those of the last.
        put_in_order(&mut sites);
        let mut handles = vec![None; sites.len()];
        for stride in [1 << 15, 1 << 12, 1 << 9, 1 << 6, 1 << 3, 1] {
            for (site, handle) in sites.iter().zip(&mut handles).step_by(stride) {
                if handle.is_none() {
                    effort.check()?;
                    *handle = Some(mesh.insert(*site).map_err(refused)?);
                }
            }
        }
        let wanted = sites.iter().zip(handles).filter_map(|(site, handle)| site.number.zip(handle)).collect();
        Ok(Self { mesh, wanted })
    }

    /// Anticlockwise.
    pub fn neighbours(&self, handle: FixedVertexHandle) -> impl Iterator<Item = Site> {
        self.mesh.vertex(handle).out_edges().map(|edge| *edge.to().data())
    }
}
